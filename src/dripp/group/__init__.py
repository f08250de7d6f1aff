"""Results across subjects."""
