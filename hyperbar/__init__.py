"""Forward and inverse hyperelasticity on FEniCSx."""

import os
from importlib import import_module
from typing import Any

from hyperbar.runtime.launcher import survive_slurm_shell
from hyperbar.runtime.mpi_first import load_mpi_on_demand

__version__ = "0.1.0"

# Parallelism comes from MPI ranks. BLAS reads this once, when it is first loaded.
if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
    os.environ["OMP_NUM_THREADS"] = "1"

survive_slurm_shell()
load_mpi_on_demand()

# Imported on first use, so that `hyperbar --help` does not load DOLFINx.
_HOMES = {
    "InputError": "hyperbar.errors",
    "NonlinearProblem": "hyperbar.fem.nonlinear_problem",
    "compare": "hyperbar.api.forward",
    "fit": "hyperbar.api.inverse",
    "least_squares": "hyperbar.leastsq",
    "solve": "hyperbar.api.forward",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hyperbar' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
