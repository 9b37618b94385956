"""Numbers, or rows of node numbers in any order, matched across ranks. All is collective."""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.mesh.contents import Numbers
from hyperbar.mesh.rows import classes, positions
from hyperbar.runtime.exchange import Meeting, Route, before, sum_rows


def among(comm: MPI.Comm, rows: Numbers, held: Numbers) -> NDArray[np.bool_]:
    """Which of this rank's rows any rank holds."""
    if comm.size == 1:
        return _among(rows, held)
    route = _route(comm, rows)
    return route.reply(_among(route.send(rows), _route(comm, held).send(held)))


def _among(rows: Numbers, held: Numbers) -> NDArray[np.bool_]:
    return np.isin(rows, held) if rows.ndim == 1 else positions(rows, held) >= 0


def keys_of(comm: MPI.Comm, rows: Numbers) -> Numbers:
    """A number for each row, which is the same on all ranks."""
    route = _route(comm, rows)
    return route.reply(classes(route.send(rows)) * comm.size + comm.rank)


def _route(comm: MPI.Comm, rows: Numbers) -> Route:
    """Equal rows go to one rank. Knuth's multiplier spreads those of a regular grid evenly."""
    sums = rows if rows.ndim == 1 else rows.sum(axis=1)
    return Route(comm, (sums * np.int64(2654435761) >> 16) % comm.size)


class Pool:
    """Items with keys. Each item is told about all those with its key, on any rank."""

    def __init__(self, comm: MPI.Comm, keys: Numbers):
        self._comm, self._meeting = comm, Meeting(comm, keys)

    def total(self, values: NDArray) -> NDArray[np.float64]:
        meeting = self._meeting
        return meeting.total(sum_rows(meeting.slots, values, meeting.count))[meeting.slots]

    def least(self, values: Numbers) -> Numbers:
        meeting = self._meeting
        least = values[meeting.firsts]
        np.minimum.at(least, meeting.slots, values)
        return meeting.least(least)[meeting.slots]

    def linked(self, sets: NDArray, count: int) -> Numbers:
        """Label this rank's `count` sets, so that those which a chain of keys links are alike.

        Each item is in one of `sets`. The label is the least of their numbers over all ranks.
        """
        labels = before(self._comm, count) + np.arange(count)
        while True:
            least = self.least(labels[sets])
            if not self._comm.allreduce(np.any(least < labels[sets]), MPI.LOR):
                return labels
            np.minimum.at(labels, sets, least)
