"""The roots of equations that are not polynomial: proved complete by intervals, or else searched for."""
