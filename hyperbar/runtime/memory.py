"""How much memory a run may use."""

import os
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI


def usable_bytes(comm: MPI.Comm) -> float:
    """Over all the machines of `comm`, were the work shared evenly among its ranks. Collective."""
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)  # type: ignore[attr-defined]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    share = min([installed, *_group_limits()]) / machine.size
    machine.Free()
    return comm.size * comm.allreduce(share, MPI.MIN)


def _group_limits() -> list[int]:
    """Containers and batch schedulers set theirs on Linux's control groups (version 2)."""
    limits = []
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip())
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no limit reads "max"
                limits.append(int(Path("/sys/fs/cgroup", folder, "memory.max").read_text()))
    return limits
