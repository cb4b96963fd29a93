"""Words of a Boolean expression: a shortest one, directly or by renaming, or all of a length."""
