"""Models, their scenarios, and the parser of their formulas."""
