"""Traces in; diagrams, reports and other solvers' inputs out. Never imports `queries`."""
