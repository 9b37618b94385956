"""Root finders on PETSc vectors and matrices."""

import mpi4py.MPI  # noqa: F401  (loads the MPI library that PETSc links to)
