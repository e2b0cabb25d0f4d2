"""Edges for consensus networks, and design through the symmetric part."""
