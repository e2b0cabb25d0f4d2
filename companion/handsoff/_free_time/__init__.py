"""The front doors that choose the horizon."""
