"""Which states are infected, what counts as a new infection, and the reproduction number."""
