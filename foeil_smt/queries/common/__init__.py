"""What all queries are made of: a checked request, its ground terms, and an answer's fields."""
