"""`global_behaviour`: what holds far from the equilibria."""
