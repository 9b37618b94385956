"""Root finders on PETSc vectors and matrices."""
