"""Moving rows of arrays between ranks. Everything here is collective."""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray


class Route:
    """Takes each row to a rank of the sender's choice, and an answer back."""

    def __init__(self, comm: MPI.Comm, destinations: NDArray) -> None:
        self._comm, self._order = comm, np.argsort(destinations, kind="stable")
        counts = np.bincount(destinations, minlength=comm.size)
        self._sent = np.cumsum(counts)[:-1]
        self._received = np.cumsum(comm.alltoall(counts.tolist()))[:-1]

    def send(self, rows: NDArray) -> NDArray:
        return self._swap(rows[self._order], self._sent)

    def reply(self, rows: NDArray) -> NDArray:
        answers = self._swap(rows, self._received)
        answers[self._order] = answers.copy()
        return answers

    def _swap(self, rows: NDArray, cuts: NDArray) -> NDArray:
        parts = np.split(rows, cuts)
        return np.concatenate(self._comm.alltoall(parts) if len(parts) > 1 else parts)


class Meeting:
    """Combines values that have the same key, whichever ranks hold them."""

    def __init__(self, comm: MPI.Comm, keys: NDArray[np.int64]) -> None:
        distinct, self.firsts, slots = np.unique(keys, return_index=True, return_inverse=True)
        self.slots, self.count = slots.reshape(keys.shape), len(distinct)
        """Each key's place among this rank's distinct keys, and how many those are."""
        self._shared = np.arange(self.count if comm.size > 1 else 0)
        self._meet(comm, distinct)
        # Most keys are on one rank alone, and their values need not travel.
        company = np.bincount(self._guests)[self._guests] > 1
        self._shared = self._shared[self._route.reply(company)]
        self._meet(comm, distinct)

    def total(self, by_slot: NDArray) -> NDArray:
        arrived = self._route.send(by_slot[self._shared])
        return self._with(by_slot, sum_rows(self._guests, arrived, len(arrived)))

    def least(self, by_slot: NDArray) -> NDArray:
        arrived = self._route.send(by_slot[self._shared])
        least = np.full_like(arrived, arrived.max(initial=0))
        np.minimum.at(least, self._guests, arrived)
        return self._with(by_slot, least)

    def _meet(self, comm: MPI.Comm, distinct: NDArray[np.int64]) -> None:
        keys = distinct[self._shared]
        # A prime keeps keys with a common stride from all going to one rank.
        self._route = Route(comm, keys // 1009 % comm.size)
        self._guests = np.unique(self._route.send(keys), return_inverse=True)[1]

    def _with(self, by_slot: NDArray, combined: NDArray) -> NDArray:
        result = by_slot.copy()
        result[self._shared] = self._route.reply(combined[self._guests])
        return result


class Blocks:
    """Rows that are numbered from 0 over all ranks, dealt out in that order."""

    def __init__(self, comm: MPI.Comm, numbers: NDArray[np.int64], total: int) -> None:
        self.total = total
        starts = total * np.arange(comm.size + 1) // comm.size
        self.span = slice(int(starts[comm.rank]), int(starts[comm.rank + 1]))
        self._route = Route(comm, np.searchsorted(starts, numbers, side="right") - 1)
        self._places = self._route.send(numbers) - self.span.start

    def collect(self, rows: NDArray) -> NDArray:
        """This rank's block. Rows with the same number must be equal; those not given are zero."""
        block = np.zeros((self.span.stop - self.span.start, *rows.shape[1:]), rows.dtype)
        block[self._places] = self._route.send(rows)
        return block

    def spread(self, block: NDArray) -> NDArray:
        """The inverse of `collect`."""
        return self._route.reply(block[self._places])


def before(comm: MPI.Comm, count: int) -> int:
    """The sum of the counts of the lower ranks."""
    return sum(comm.allgather(count)[: comm.rank])


def fetch(comm: MPI.Comm, block: NDArray, numbers: NDArray[np.int64]) -> NDArray:
    """Some rows of the array that the ranks' blocks make in turn. These may be of any length."""
    starts = np.cumsum([0, *comm.allgather(len(block))])
    route = Route(comm, np.searchsorted(starts, numbers, side="right") - 1)
    return route.reply(block[route.send(numbers) - starts[comm.rank]])


def sum_rows(slots: NDArray, rows: NDArray, count: int) -> NDArray[np.float64]:
    """Add up the rows that have the same slot. This alone does not communicate."""
    shape = rows.shape[slots.ndim :]
    width = int(np.prod(shape))
    entries = slots.reshape(-1, 1) * width + np.arange(width)
    sums = np.bincount(entries.ravel(), rows.ravel(), count * width)
    return sums.astype(float, copy=False).reshape(count, *shape)
