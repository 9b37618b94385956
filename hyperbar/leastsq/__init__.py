"""Nonlinear least squares over a residual held in a PETSc vector."""
