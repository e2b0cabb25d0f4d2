"""Actuator and sensor selection."""
