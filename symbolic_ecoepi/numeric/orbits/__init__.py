"""Simulation: where a trajectory goes, and periodic orbits."""
