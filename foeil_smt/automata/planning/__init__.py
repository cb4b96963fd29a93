"""The methods of automated planning, on a term's task.

`projections` estimates the cost that is left, by which `astar` finds a best word and `beams` a good
one soon. `walks` looks for any word at random. `method` and `walking` enter them in the portfolio.
"""
