"""For a refuted claim: what goes wrong, and what is true instead."""
