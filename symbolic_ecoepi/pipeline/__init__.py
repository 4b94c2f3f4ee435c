"""The library's entry points: they run the steps in workers, within budgets, and assemble typed results."""
