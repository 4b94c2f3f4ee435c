"""`nondimensionalize`: the model in units that leave the fewest parameters."""
