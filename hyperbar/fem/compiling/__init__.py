"""Forms and C kernels are compiled here, through one cache."""
