"""From a signal to activations: sparse coding, dictionary learning and thresholds."""
