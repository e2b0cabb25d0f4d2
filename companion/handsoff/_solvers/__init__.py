"""Back ends for a convex, piecewise cost. Each returns None for a problem it does not accept."""
