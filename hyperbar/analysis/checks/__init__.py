"""Checks judge a state of equilibrium, and leave it as they found it."""
