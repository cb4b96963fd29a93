"""A pass that says nothing. `search` looks for one, and `sweeps` joins what several counts gave."""
