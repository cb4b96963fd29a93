"""Freedom from deadlock by the structure of a system, with no search of its states.

`net` reads `step+` as a Petri net, `traps` finds its invariants, `certificate` writes them out, and
`method` enters this in the portfolio.
"""
