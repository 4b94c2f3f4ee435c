"""The bifurcations along one parameter, at given values of the others."""
