"""The SMT engine: ground terms in, words and values out. Never imports `automata`.

`circuit` holds clauses, and `solver` is the only module that imports Z3. `bounded` finds the words
of one length, `values` computes on a given word, and `engine` loops over the lengths.
"""
