"""The prepared signal: its filters, its quality, its noise and its artifacts."""
