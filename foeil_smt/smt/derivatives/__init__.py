"""Derivatives of Boolean terms, for completing a word and for negations of any length.

`minterms` sorts steps into the classes that a term tells apart, `brzozowski` follows a term along
them, `dfa` tabulates that, and `prefixes` rewrites PREFIX where it can.
"""
