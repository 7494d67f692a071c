"""Polyhedra with few entries in each row: interior points in norm 2, and the simplex otherwise."""
