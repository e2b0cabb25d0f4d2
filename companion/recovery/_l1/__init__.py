"""Basis pursuit, the LASSO and its relatives."""
