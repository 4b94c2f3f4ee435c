"""Reproduction numbers and invasion rates at given parameter values."""
