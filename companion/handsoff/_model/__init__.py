"""The control problem in both kinds of time, the test of a plan, and what is within reach."""
