"""Parameterised verification: proofs for every number of instances, from the syntax tree.

`violations` says what a counterexample would be, and `arguments` lists the abstractions that may
rule one out: `counters`, `focus` and `views`. Each takes only the constructs that it lists (see
`fragments`), and each proof is replayed on the real runs that `runs` draws. Counters and views
share `rules`, `stepping`, `configurations` and `monitor`. May use both engines.
docs/engines.md says why each argument is sound.
"""
