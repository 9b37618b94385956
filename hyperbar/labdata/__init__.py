"""Laboratory files in, clean curves out. Nothing here knows finite elements."""
