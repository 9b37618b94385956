"""DOLFINx's own nonlinear solver, and our drop-in for its `NonlinearProblem`."""
