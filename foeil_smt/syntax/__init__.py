"""Text to checked trees with spans, and back. Imports no other subpackage.

`tokens` cuts the text, `parser` builds the tree, `resolver` checks names and types, and
`printer` writes a tree as text that parses to the same tree.
"""
