"""The steps of an analysis. Each takes objects and returns objects."""
