"""Solvers for structured linear and quadratic programs. For the subjects; not public."""
