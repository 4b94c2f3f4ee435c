"""`sweep`: the bifurcations along one parameter."""
