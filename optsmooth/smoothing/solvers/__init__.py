"""The fit of a task whose amount is set. ``dispatch`` picks the quickest solver that applies."""
