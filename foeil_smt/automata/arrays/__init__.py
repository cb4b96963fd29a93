"""Explicit search on NumPy arrays, for systems that are too tangled for decision diagrams.

`batches` applies a task's actions to many states at once, `search` is Dijkstra's search on those,
and `method` enters it in the portfolio.
"""
