"""dripp beside a permutation test on the average, on a user's own recordings."""
