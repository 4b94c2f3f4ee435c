"""The checkers, one for each kind of claim."""
