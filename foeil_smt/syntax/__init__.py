"""Text to checked trees with spans, and back. Imports no other subpackage.

`tokens` cuts the text, and `parser` makes the `tree`. `resolver` checks statements,
`formulas` the formulas in them, and `names` what each name means. `warnings` has the spellings that
mislead. `printer` writes a tree as text that parses to the same tree.
"""
