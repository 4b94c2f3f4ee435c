"""The Jacobian at an equilibrium, and the conditions for its linear stability."""
