"""Endless runs in the SMT engine.

`machine` adds a tableau and fairness to the machine of partial runs, with `enabling` for what could
be taken. `lassos` closes loops in its unrolling, and `k_liveness` proves by IC3 that none exist.
`tracking` follows the other engine's lassos.
"""
