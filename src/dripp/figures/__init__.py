"""Tables and atoms to figures and reports. Nothing is fitted here."""
