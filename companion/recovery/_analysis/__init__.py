"""Penalties on Psi x: the generalized LASSO and total variation."""
