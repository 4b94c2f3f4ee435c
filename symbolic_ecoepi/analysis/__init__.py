"""Symbolic results about a model: equilibria, their existence and stability, and what builds on them."""
