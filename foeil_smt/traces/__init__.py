"""Logs in: a file or a text to a stream of interactions. Start at `reading`. Imports `logic`."""
