"""How an equilibrium loses stability, with every parameter symbolic."""
