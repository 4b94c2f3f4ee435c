"""What holds far from the equilibria: positivity, bounds, global stability, and the absence of cycles."""
