"""The claim language, and one checker for each kind of claim."""
