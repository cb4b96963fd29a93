"""Proofs for all lengths.

A `machine` is one step of the encoding, with bits that remember what came before. `guessing` gives
it a derivation to follow, `reading` computes what is negated, and `questions` says what its fault
is. `induction` looks for an invariant, helped by `conservation` and `symmetry`. `prover` runs these
beside the bounded search, and has a fresh solver check the `certificate`.
"""
