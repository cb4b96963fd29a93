"""The meaning of the language: systems, semirings, ground terms and the reference evaluator.

`grounding` takes a checked tree and instance counts, and returns the terms that the engines read.
`evaluator` reads the tree itself and uses neither. Imports `syntax` only.
"""
