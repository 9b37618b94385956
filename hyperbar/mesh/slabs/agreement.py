"""How all ranks agree to leave a file to the reader of whole files."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from hyperbar.runtime.parallel import together


class ReadWholeError(Exception):
    """Raised on all ranks at once."""


def require(comm: MPI.Comm, *conditions: ArrayLike) -> None:
    """All of them must hold throughout, on every rank."""
    if not comm.allreduce(all(np.all(each) for each in conditions), MPI.LAND):
        raise ReadWholeError


@contextmanager
def attempt(comm: MPI.Comm, errors: type[Exception]) -> Iterator[None]:
    """The block, which must not communicate, may raise none of `errors` on any rank."""
    try:
        with together(comm):
            yield
    except errors:
        raise ReadWholeError from None
