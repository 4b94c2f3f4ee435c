"""The equilibria at given parameter values."""
