"""dripp beside the standard tests of the average and of the power, on a user's own recordings."""
