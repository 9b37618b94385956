"""Meshes, weak forms, assembly and fields: the only DOLFINx calls."""

import mpi4py.MPI  # noqa: F401  (loads the MPI library that DOLFINx links to)
