"""Questions about every count: in `route`, a `sweep` of the counts races a proof."""
