"""What a root finder needs of a linear solver, and how PETSc options reach one."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

from petsc4py import PETSc

type Options = Mapping[str, str | int | float | bool | None]

_PREFIX = "hyperbar_"


class LinearSolver(Protocol):
    exact: bool
    """Whether a solve is a cheap back-solve, good to round-off."""
    krylov_iterations: int

    def prepare(self, matrix: PETSc.Mat) -> None:
        """Factorise the matrix, or build its preconditioner."""

    def solve(self, right_side: PETSc.Vec, accuracy: float = 0.0) -> PETSc.Vec:
        """A new solution vector; a relative residual of `accuracy` is good enough."""

    def negative_eigenvalues(self) -> int | None:
        """How many the prepared matrix has, where that is known."""

    def release(self) -> None:
        """Free the factors."""


@contextmanager
def prefixed(prefix: str, options: Options) -> Iterator[None]:
    """Put `options` in PETSc's database for the block. Those from PETSC_OPTIONS win."""
    database = PETSc.Options(prefix)
    ours = [name for name in options if not database.hasName(name)]
    for name in ours:
        database[name] = options[name]
    try:
        yield
    finally:
        for name in ours:
            del database[name]


@contextmanager
def configured(ksp: PETSc.KSP, options: Options) -> Iterator[None]:
    """Apply `options` to `ksp`. Nested solvers read theirs in set-up, so do that in the block."""
    with prefixed(_PREFIX, options):
        ksp.setOptionsPrefix(_PREFIX)
        ksp.setFromOptions()
        yield


def refresh(ksp: PETSc.KSP, matrix: PETSc.Mat) -> bool:
    """Set up for the matrix as it is now, and keep that even if it changes. True on success."""
    pc = ksp.getPC()
    pc.setReusePreconditioner(False)
    ksp.setOperators(matrix)
    ksp.setUp()
    pc.setReusePreconditioner(True)
    return matrix.comm.tompi4py().allreduce(int(pc.getFailedReason() != 0)) == 0
