"""Takes a model through its stages, and judges the result."""
