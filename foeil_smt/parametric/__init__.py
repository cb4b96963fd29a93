"""Proofs for every number of instances. Reads the tree before grounding, and uses both engines.

`reading` opens the definitions, and `faults` says what a counterexample would be. `focus` keeps the
instances that the fault names and blurs the rest. For the other two methods `rules` lists the
system's steps and `watcher` follows the fault through a `scene`: `counters` counts alike instances
for `horn` to solve, and `views` takes ordered ones. A method gives a `Proof`, or raises `Unproved`.
docs/engines.md says why each is sound.
"""
