"""Numbers: exact solutions of scenarios, lambdified formulas, cross-checks and simulation."""
