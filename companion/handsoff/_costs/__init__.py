"""Costs that are solved as sequences of convex problems, and the choice between them."""
