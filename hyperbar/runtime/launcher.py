"""Noticing an mpirun that belongs to another MPI library than the one in use."""

import os
import shutil
import sys
from pathlib import Path

from hyperbar.errors import InputError

# Rank count and rank as MPICH and Intel MPI, Open MPI, MVAPICH and Slurm's srun announce them.
_VARIABLES = (
    ("PMI_SIZE", "PMI_RANK"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def announced() -> tuple[int, int]:
    """The number of ranks, and this one's, according to the launcher."""
    for size_name, rank_name in _VARIABLES:
        size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "")
        if size.isdecimal():
            return int(size), int(rank) if rank.isdecimal() else 0
    return 1, 0


def survive_open_mpi() -> None:
    """Before MPI starts: keep the MPICH wheel from aborting, so that `check_launcher` can speak."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        from importlib.metadata import distributions

        if any(distributions(name="mpich")):
            for name in [name for name in os.environ if name.startswith("PMIX_")]:
                del os.environ[name]


def check_launcher() -> None:
    """Refuse to run as one of several copies that each take themselves for rank 0."""
    from mpi4py import MPI

    size = announced()[0]
    if size > 1 and MPI.COMM_WORLD.size == 1:
        ours = shutil.which("mpirun", path=Path(sys.executable).parent)
        raise InputError(
            f"the launcher started {size} processes that cannot reach each other, because it does "
            f"not belong to the MPI library in use ({MPI.get_vendor()[0]}). "
            f"Launch with {ours or 'the mpirun of that library'}."
        )
