"""Exercises that can be done by hand: tidy parameter values, and the steps of their solutions."""
