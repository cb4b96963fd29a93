"""The SMT engine: ground terms in, words and values out. Never imports `automata`.

`engine` loops over the lengths. `bounded` is bounded model checking, `proofs` is IC3, `derivatives`
follows all derivations at once, and `values` computes on a given word. All of them build a
`circuit` over `letters` and `runs`, for `solver` (Z3) or `sat` (MiniSat).
"""
