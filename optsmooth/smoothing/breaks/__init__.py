"""The dates at which a series changed its level or its slope."""
