"""`Model`, with a method for each query, and its `checks`. Uses `queries`."""
