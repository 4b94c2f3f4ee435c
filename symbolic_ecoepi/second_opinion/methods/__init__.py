"""The second opinion's own numerical methods."""
