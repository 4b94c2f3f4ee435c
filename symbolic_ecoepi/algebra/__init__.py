"""Polynomials, elimination, real roots, sign decisions and budgets. No biology."""
