"""Models, scenarios, the expression parser and one reader per file format."""
