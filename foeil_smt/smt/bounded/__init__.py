"""Bounded model checking (Biere, Cimatti, Clarke and Zhu, 1999): the words of one length.

`encoding` turns a term into clauses: derivations are guessed (`blocks`) and negations computed
(`verdicts`). `cegar` solves and refines them. `tables` and `counting` rule lengths out first.
"""
