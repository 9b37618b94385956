"""Collective helpers that turn one rank's failure into the same failure on every rank."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from mpi4py import MPI


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Raise on all ranks if the block raises on any. The block must not communicate."""
    if comm.size == MPI.COMM_WORLD.size > 1:
        # Starting PETSc is collective, and an import in the block could do it on one rank alone.
        import petsc4py.PETSc  # noqa: F401
    try:
        yield
    except Exception as error:
        comm.allgather(_portable(error))
        raise
    for failure in comm.allgather(None):
        if failure is not None:
            raise failure


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0 alone and give every rank its result or its error."""
    with together(comm):
        result = work() if comm.rank == 0 else None
    return comm.bcast(result)


def share[S, T](comm: MPI.Comm, work: Callable[[S], T], items: Sequence[S]) -> list[T]:
    """Map `work` over `items`, dealt out among the ranks; every rank gets all results in order."""
    with together(comm):
        mine = [work(item) for item in items[comm.rank :: comm.size]]
    parts = comm.allgather(mine)
    return [parts[index % comm.size][index // comm.size] for index in range(len(items))]
