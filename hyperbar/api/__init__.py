"""The public functions: each runs case, model, solver and report in turn."""
