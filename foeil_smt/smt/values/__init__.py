"""What a term says of one given word, with no solver: its value, a derivation, or the reasons."""
