"""Control-theoretic smoothing splines."""
