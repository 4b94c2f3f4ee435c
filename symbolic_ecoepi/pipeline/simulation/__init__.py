"""`simulate`: where a trajectory goes."""
