"""The SMT engine: ground terms in, words and values out. Never imports `automata`.

For one length, `encoding` turns a term into clauses (`circuit`) over the word's variables
(`letters`): derivations are guessed (`blocks`) and negations computed (`verdicts`). `problem`
solves them with Z3 (`solver`, the only module that imports it), and refines where a negation could
not be computed. `engine` loops over the lengths.
"""
