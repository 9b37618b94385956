"""The wheels of DOLFINx and PETSc find the MPI library only once mpi4py has loaded it."""

import sys
from importlib import import_module

_LINKED_TO_MPI = ("petsc4py.PETSc", "dolfinx.cpp")


class _MpiFirst:
    """An import hook that finds nothing, but starts MPI before the first module that needs it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in _LINKED_TO_MPI:
            import_module("mpi4py.MPI")


def load_mpi_on_demand() -> None:
    sys.meta_path.insert(0, _MpiFirst())
