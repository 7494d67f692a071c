"""Figures, summaries and reports, made from plain pandas objects."""
