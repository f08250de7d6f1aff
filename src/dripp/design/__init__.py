"""The experiment: its events, terms and lags, and the time that was observed."""
