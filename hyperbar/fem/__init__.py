"""The finite element model: hypotheses, spaces, terms, assembly and results."""

import mpi4py.MPI  # noqa: F401  (loads the MPI library that DOLFINx links to)
