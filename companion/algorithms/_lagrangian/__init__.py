"""Methods on the proximal augmented Lagrangian."""
