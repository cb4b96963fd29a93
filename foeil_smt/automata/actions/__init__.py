"""A network read one state at a time, for the searches that list states.

`task` restates its events as guarded commands, the actions of a planning task. `successors` applies
them to states that are packed into integers.
"""
