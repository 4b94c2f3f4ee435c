"""Formulas as text: reading them safely, and writing them back."""
