"""Figures, pages, and the wording of findings and warnings. Nothing is fitted here."""
