"""The words of one length.

`encoding` turns a term into clauses over the word's variables (`letters`): derivations are guessed
(`blocks`) and negations computed (`verdicts`). `problem` solves them, and refines where a negation
could not be computed. `tables` and `counting` rule lengths out first.
"""
