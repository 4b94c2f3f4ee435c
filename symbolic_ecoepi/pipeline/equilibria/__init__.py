"""`analyze`: the equilibria, their existence and stability, and the scenarios."""
