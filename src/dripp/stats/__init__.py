"""Resampling tests, the bootstrap, and corrections for multiple tests. Arrays only."""
