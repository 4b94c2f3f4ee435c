"""`reproduction_numbers`: R0, and who can invade whom."""
