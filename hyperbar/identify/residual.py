"""Measurements and their predictions, as one weighted least-squares problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.timeline import Timeline


class Predictor(Protocol):
    """Values have the shape of the observations; derivatives add an axis for the parameters."""

    precision: float
    """The relative error of its values."""

    def value(self, x: NDArray) -> NDArray: ...
    def jacobian(self, x: NDArray) -> NDArray: ...
    def curvature(self, x: NDArray, v: NDArray) -> NDArray: ...


@dataclass(frozen=True)
class Weighting:
    weight: float = 1.0
    """Multiplies the squared residuals."""
    relative: bool = False
    noise: float | None = None
    """The standard deviation of a measurement, or its share of the value if `relative`."""


@dataclass(frozen=True)
class Dataset:
    name: str
    kind: str
    """A homogeneous mode, or "force", "probe" or "field"."""
    against: str
    where: NDArray
    """For each row: the deformation, the load or the position."""
    quantity: str
    observed: NDArray
    """Rows by components."""
    predictor: Predictor
    weighting: Weighting = Weighting()
    distributed: bool = False
    """Each rank has its own rows; otherwise every rank has all."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    repeatability: float = 1e-6
    """How closely another run predicts the same values, as a share of their size."""
    timeline: Timeline | None = None
    """Where the rows are one history, in its order."""


class Residual:
    """A `hyperbar.leastsq.Problem`."""

    def __init__(self, datasets: Sequence[Dataset], unknowns: Unknowns, comm: MPI.Comm) -> None:
        self.datasets, self.unknowns, self.comm = datasets, unknowns, comm
        mixed = (
            len(
                {
                    each.quantity.rpartition(" ")[2]
                    for each in datasets
                    if not each.weighting.relative
                }
            )
            > 1
        )
        mixed |= len({each.weighting.relative for each in datasets}) > 1
        self.weights = [_weights(each, mixed, comm) for each in datasets]
        self._kept = [
            (weights > 0) & (each.distributed or comm.rank == 0)
            for each, weights in zip(datasets, self.weights, strict=True)
        ]
        self.observed = self._stacked([each.observed for each in datasets])
        self.size = float(np.sqrt(comm.allreduce(self.observed @ self.observed)))
        self.precision = max(each.predictor.precision for each in datasets)

    def errors(self, x: NDArray) -> NDArray:
        return self._stacked([each.predictor.value(x) for each in self.datasets]) - self.observed

    def jacobian_array(self, x: NDArray) -> NDArray:
        """With zeros for round-off, which would pass for a parameter's faint but real effect."""
        slopes = self._stacked([each.predictor.jacobian(x) for each in self.datasets])
        with np.errstate(all="ignore"):
            effects = np.sqrt(self.comm.allreduce((slopes**2).sum(axis=0))) * self.unknowns.sizes(x)
            faint = effects < self.precision * min(effects.max(), self.size)
        slopes[:, faint] = 0
        return slopes

    def by_row(self, values: Sequence[float]) -> NDArray:
        """For each of this rank's rows, the value of its dataset."""
        return np.repeat(values, [kept.sum() for kept in self._kept])

    def residual(self, x: NDArray) -> Any:
        return self._vector(self.errors(x))

    def jacobian(self, x: NDArray) -> list[Any]:
        slopes = self.jacobian_array(x)
        self._idle = ~self.comm.allreduce(slopes.any(axis=0)).astype(bool)
        return [self._vector(column) for column in slopes.T]

    def curvature(self, x: NDArray, v: NDArray) -> list[Any]:
        bends = self._stacked([each.predictor.curvature(x, v) for each in self.datasets])
        bends[:, self._idle] = 0
        return [self._vector(column) for column in bends.T]

    def _stacked(self, parts: list[NDArray]) -> NDArray:
        with np.errstate(all="ignore"):
            return np.concatenate(
                [
                    (part[kept].T * weights[kept]).T
                    for part, weights, kept in zip(parts, self.weights, self._kept, strict=True)
                ]
            )

    def _vector(self, values: NDArray) -> Any:
        from petsc4py import PETSc

        size = (len(values), PETSc.DECIDE)
        return PETSc.Vec().createWithArray(np.array(values), size=size, comm=self.comm)


def _weights(dataset: Dataset, mixed: bool, comm: MPI.Comm) -> NDArray:
    """Data in different units are each measured against their own root mean square."""
    observed, weighting = dataset.observed, dataset.weighting
    factor = np.sqrt(weighting.weight) / (weighting.noise or 1.0)
    if weighting.relative:
        # A zero has no relative error, nor has what a sensor reads at rest.
        rest = 1.0 if dataset.against in ("stretch", "volume ratio") else 0.0
        loaded = (observed != 0) & (dataset.where != rest).any(axis=1, keepdims=True)
        return np.where(loaded, factor / np.where(loaded, np.abs(observed), 1.0), 0.0)
    if mixed and weighting.noise is None:
        sums = np.array([(observed**2).sum(), observed.size])
        squares, count = comm.allreduce(sums) if dataset.distributed else sums
        factor /= np.sqrt(squares / count) or 1.0
    return np.full(observed.shape, factor)
