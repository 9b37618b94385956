"""Ways from one load to the next."""
