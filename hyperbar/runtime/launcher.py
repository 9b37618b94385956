"""Noticing a launcher that belongs to another MPI library, and running apart from any launcher."""

import os
import shutil
import sys
from pathlib import Path

from hyperbar.errors import InputError

# Rank count and rank as MPICH and Intel MPI, Open MPI, MVAPICH and Slurm's srun announce them; and
# the first rank that is refused. Slurm's first task may be a shell, in which one process runs.
_VARIABLES = (
    ("PMI_SIZE", "PMI_RANK", 0),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", 0),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", 0),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", 1),
)
_INDEPENDENT = "HYPERBAR_INDEPENDENT"
_OF_LAUNCHERS = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_")


def _is_independent() -> bool:
    return os.environ.get(_INDEPENDENT, "0") not in ("", "0")


def leave_launcher() -> None:
    """Before MPI starts: let each process that a launcher starts be a run of its own, if asked."""
    for name in [each for each in os.environ if each.startswith(_OF_LAUNCHERS)] * _is_independent():
        del os.environ[name]


def _announced() -> tuple[int, int]:
    """The launcher's number of ranks, and this one's place among those that would be refused."""
    for size_name, rank_name, first in () if _is_independent() else _VARIABLES:
        size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "")
        if size.isdecimal():
            return int(size), (int(rank) if rank.isdecimal() else 0) - first
    return 1, 0


def leaves_it_to_another() -> bool:
    """Whether an earlier copy of this process tells of a foreign launcher.

    Slurm's tasks often write to files of their own, so there each one speaks.
    """
    by_mpirun = any(size in os.environ for size, _, first in _VARIABLES if not first)
    return by_mpirun and _announced()[1] > 0


def survive_slurm_shell() -> None:
    """Before MPI starts: let the one process in the shell of an allocation run alone."""
    if os.environ.get("SLURM_PROCID") == "0" and "OMPI_COMM_WORLD_SIZE" not in os.environ:
        _hide_pmix()


def survive_foreign_launcher() -> None:
    """Before MPI starts: keep it from aborting, so that `check_launcher` can speak."""
    if {"OMPI_COMM_WORLD_SIZE", "SLURM_PROCID"} & os.environ.keys():
        _hide_pmix()


def _hide_pmix() -> None:
    """The MPICH wheel cannot talk to a PMIx server, and aborts if it sees one."""
    if names := [name for name in os.environ if name.startswith("PMIX_")]:
        from importlib.metadata import distributions

        if any(distributions(name="mpich")):
            for name in names:
                del os.environ[name]


def check_launcher() -> None:
    """Refuse to run as one of several copies that each take themselves for rank 0."""
    from mpi4py import MPI

    size, place = _announced()
    if size > 1 and place >= 0 and MPI.COMM_WORLD.size == 1:
        ours = shutil.which("mpirun", path=Path(sys.executable).parent)
        raise InputError(
            f"the launcher started {size} processes that cannot reach each other, because it does "
            f"not belong to the MPI library in use ({MPI.get_vendor()[0]}). "
            f"Launch with {ours or 'the mpirun of that library'}. If each process is to "
            f"run a case of its own, set {_INDEPENDENT}=1."
        )
