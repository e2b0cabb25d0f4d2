"""Reading a log of the user's own."""
