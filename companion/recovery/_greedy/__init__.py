"""Greedy and exhaustive searches for a support."""
