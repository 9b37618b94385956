"""The condensed operator, smoother and coarse level of the iterative solver."""
