"""Sweeps and comparisons. Each returns a table."""
