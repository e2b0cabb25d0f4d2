"""Linear measurements: their checks, and the problems that have a formula."""
