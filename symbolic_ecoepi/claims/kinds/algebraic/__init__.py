"""Claims that algebra decides: statements, polynomials, lists of equilibria and scalings."""
