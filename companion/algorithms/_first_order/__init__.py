"""Proximal gradient and splitting methods."""
