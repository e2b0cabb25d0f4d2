"""The front doors for a given horizon: one plan, or a new one at every step."""
