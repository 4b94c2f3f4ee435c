"""Exact algebra with no biology in it: polynomials, elimination, real roots, and short forms."""
