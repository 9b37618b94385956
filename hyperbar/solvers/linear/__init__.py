"""Direct and iterative solvers of one linear system."""
