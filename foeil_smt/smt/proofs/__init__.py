"""Proofs for all lengths, by inductive invariants.

A `machine` is a transition system: `guessing` gives it a derivation to follow, `reading` computes
what is negated, and `questions` names its bad states. `ic3` looks for an invariant, helped by
`p_invariants` and `symmetry`. `prover` runs it, and has a fresh solver check the `certificate`.
"""
