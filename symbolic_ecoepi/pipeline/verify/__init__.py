"""`verify`: a verdict on each claim of a paper."""
