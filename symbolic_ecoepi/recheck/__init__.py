"""Check saved proofs, without any of the code that found them.

`formulas` reads a polynomial, `rules` checks one certificate, and `files` checks a file of them. The only
arithmetic is the addition and multiplication of polynomials with integer coefficients.
"""

from symbolic_ecoepi.recheck.files import Recheck, recheck

__all__ = ["Recheck", "recheck"]
