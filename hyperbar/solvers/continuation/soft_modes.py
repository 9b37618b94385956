"""Modes that are far softer than all others, as where a buckled shape can turn at no cost."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.linear.spectrum import Solve
from hyperbar.solvers.policy import SOFT_MODES as POLICY


@dataclass(frozen=True)
class Mode:
    stiffness: float
    """An estimate of its eigenvalue."""
    shape: PETSc.Vec
    """Of unit length."""


def nearest_modes(solve: Solve, probe: PETSc.Vec, count: int, sweeps: int) -> list[Mode]:
    """Those whose eigenvalues are nearest to zero, in that order, by subspace iteration.

    `probe` is zero outside the entries that have mass, and has no symmetry.
    """
    mass, modes = probe.array_r != 0, []
    for number in range(min(count, probe.comm.tompi4py().allreduce(int(mass.sum())))):
        start = probe.copy()
        start.array[:] = np.sin((number + 1) * np.pi * probe.array_r)
        modes.append(Mode(np.inf, start / start.norm()))
    for _ in range(sweeps):
        for number, mode in enumerate(modes):
            image = solve(_deflated(mode.shape, modes[:number]))
            image.array[~mass] = 0.0
            size = (image := _deflated(image, modes[:number])).norm()
            if not size:  # the constraints allow no more
                del modes[number:]
                break
            modes[number] = Mode(np.copysign(1 / size, image.dot(mode.shape)), image / size)
    return modes


def soft_modes(solve: Solve, probe: PETSc.Vec, gap: float) -> list[Mode]:
    """All that lie below a step in the spectrum by that ratio."""
    modes = nearest_modes(solve, probe, POLICY.most + 1, POLICY.sweeps)
    sizes = np.abs([each.stiffness for each in modes])
    return modes[: 1 + np.flatnonzero(sizes[:-1] < gap * sizes[1:]).max(initial=-1)]


def neutral_modes(solve: Solve, probe: PETSc.Vec, diagonal: PETSc.Vec) -> list[Mode]:
    """The soft modes whose stiffness is round-off in a matrix with this diagonal."""

    def is_noise(mode: Mode) -> bool:
        return abs(mode.stiffness) < POLICY.noise * (abs(diagonal) * mode.shape).dot(mode.shape)

    if not any(map(is_noise, nearest_modes(solve, probe, 1, 2))):  # the usual case, at little cost
        return []
    return list(filter(is_noise, soft_modes(solve, probe, POLICY.gap_when_neutral)))


def _deflated(vector: PETSc.Vec, modes: list[Mode]) -> PETSc.Vec:
    for mode in 2 * modes:  # twice, since a neutral mode swamps all else
        vector = vector - mode.shape * vector.dot(mode.shape)
    return vector
