"""What `ensures`, `recovers` and `average` share: their forms, and the replay of a lasso."""
