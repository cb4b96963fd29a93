"""A pass that says nothing. `search` runs the detectors, and `findings` joins several counts."""
