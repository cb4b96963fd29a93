"""Mutation testing (`make mutants`): plants faults, and counts those that difftest catches.

`targets` reads the files that say where, `faults` makes and plants each fault, and `trials` puts
the cases to it. Libraries for mutation testing run a test suite for each mutant. Here the test is a
generated case, and only the answers that pass through the changed line are computed again.
"""
