"""Positive systems: drug doses and leaders."""
