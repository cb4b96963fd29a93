"""A module for each query, or close family, with all that is special to it. Start at `query`."""
