"""Decide signs and emptiness on sets cut out by polynomials, for analyses and claims alike."""
