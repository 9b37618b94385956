"""The anchor of `enr` for a solid: a scaled and slightly perturbed position."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.nonlinear.enr import Anchor, GivenAnchor, ScaledAnchor

# The thesis has 1e-3 on cells of 0.4. A moving anchor with so little fails some seeds on fine bars.
_PERTURBATIONS = {"fixed": 2.5e-3, "moving": 2.5e-2}


@dataclass(frozen=True)
class AnchorChoice:
    kind: str | Sequence[float] = "moving"
    """"moving", "fixed", or positions of evenly spaced points of a bar, first end to last."""
    phi: float | None = None
    perturbation: float | None = None
    """The largest ζ over the cell size."""
    seed: int = 0


def new_anchor(model: DiscreteModel, choice: AnchorChoice) -> Anchor:
    rows = model.nodes.owned
    axis, position = model.nodes.axis[rows], model.nodes.position[rows]
    coordinate, fixed = position[np.arange(len(rows)), axis], model.fixed[rows]
    lower, upper = model.problem.domain.bounds
    origin, noise = 0 * model.x, 0 * model.x
    if not isinstance(choice.kind, str):
        placed = np.interp(
            coordinate, np.linspace(lower[0], upper[0], len(choice.kind)), choice.kind
        )
        origin.array[rows] = placed - coordinate
        return GivenAnchor(origin)
    # Positions count from the supports, which must stay where they are as the body is scaled.
    held = np.eye(3)[axis[fixed]]
    total, count = model.comm.allreduce(np.array([coordinate[fixed] @ held, held.sum(0)]))
    origin.array[rows] = coordinate - (total / np.maximum(count, 1))[axis]
    relative = (position[:, : len(lower)] - lower) / (upper - lower)
    uniform = _hashed_uniform(relative, axis, choice.seed)
    size = _PERTURBATIONS[choice.kind] if choice.perturbation is None else choice.perturbation
    noise.array[rows] = size * model.length * uniform
    return ScaledAnchor(origin, noise, choice.kind == "moving", choice.phi)


def _hashed_uniform(
    relative: NDArray[np.float64], axis: NDArray[np.int8], seed: int
) -> NDArray[np.float64]:
    """Numbers in [0, 1) keyed on position, so that they do not depend on the partition."""
    # The irrational offset keeps regular grids away from the edges of the bins.
    bins = np.floor(relative * 2**28 + 2**10 / np.pi).astype(np.uint64)
    state = np.full(len(axis), seed, dtype=np.uint64)
    for key in (*bins.T, axis.astype(np.uint64)):
        # The mixing function of SplitMix64 (Steele, Lea and Flood, 2014).
        state = state + key + np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
        state ^= state >> 31
    return state / 2.0**64
