"""Questions about values: the best words, sums over all words, and equivalence."""
