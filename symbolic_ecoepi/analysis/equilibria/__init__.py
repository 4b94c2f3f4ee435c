"""Formulas for the equilibria, face by face, and the conditions under which they exist."""
