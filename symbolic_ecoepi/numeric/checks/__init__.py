"""Self-checks: each compares a result with the same quantity found in another way."""
