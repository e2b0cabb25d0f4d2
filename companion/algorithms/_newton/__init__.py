"""The proximal Newton method."""
