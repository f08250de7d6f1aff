"""Simulated stand-ins for the paper's data sets, written in their own file layouts."""
