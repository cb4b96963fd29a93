"""Formulas out, for other tools. Each writer takes what an engine or the grounder has made."""
