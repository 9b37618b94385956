"""The thesis's small systems and curves, with batched dense methods."""
