"""Sparse points of sets that linear matrix inequalities describe."""
