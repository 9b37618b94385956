"""Solvers on PETSc vectors and matrices. They know no mechanics."""

import mpi4py.MPI  # noqa: F401  (loads the MPI library that PETSc links to)
