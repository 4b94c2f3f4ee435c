"""Models in XPPAUT's .ode format."""
