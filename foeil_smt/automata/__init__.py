"""The automata engine: ground terms in, words and values out. Never imports `smt`.

A term becomes an expression (`translation`, `expressions`) whose derivatives are the states of an
automaton made on demand (`derivatives`). A transition bears one interaction or a set of them
(`guards`). `search` and `weights` explore that automaton, and `symbolic` explores sets of states by
saturation. `engine` runs them in a portfolio.
"""
