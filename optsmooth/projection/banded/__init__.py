"""Sums of simple terms in the rows of a structured matrix, minimised in linear time.

A *structure* maps the unknowns to one long vector of rows, and solves weighted least-squares
problems in them. A *term* puts a cost or a limit on some of those rows. One interior-point method
serves every structure and every list of terms.
"""
