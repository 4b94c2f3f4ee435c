"""Claims about where solutions go."""
