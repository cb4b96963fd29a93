"""The meaning of the language: systems, semirings, ground terms and the reference evaluator.

`system` numbers ports, and `states` runs words. `grounding`, with `lowering` for the derived forms,
takes a checked tree and instance counts, and returns the `terms` that the engines read.
`evaluator`, with `binding` and `continuations`, reads the tree itself and uses none of those three.
Imports `syntax` only.
"""
