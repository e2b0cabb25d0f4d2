"""Sparse H2 state feedback."""
