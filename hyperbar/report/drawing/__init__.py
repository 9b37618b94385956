"""Pictures of a body, drawn with NumPy so that they need no display or graphics card."""
