"""`bifurcations`: how each equilibrium can lose stability, in symbols."""
