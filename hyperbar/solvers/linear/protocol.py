"""What a root finder needs of a linear solver, and how PETSc options reach one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

from petsc4py import PETSc

from hyperbar.errors import InputError

type Options = Mapping[str, str | int | float | bool | None]
type Assembler = Callable[..., PETSc.Mat]
"""Takes a system and the arguments of its `tangent`."""

_PREFIX = "hyperbar_"
_BAD_OPTION = (56, 62, 63, 86, 92)  # unsupported, wrong, out of range, unknown type, missing solver


class LinearSolver(Protocol):
    @property
    def exact(self) -> bool:
        """Whether a solve is a cheap back-solve."""

    @property
    def assembler(self) -> Assembler | None:
        """What makes its tangents, if it wants them in another form than a sparse matrix."""

    @property
    def krylov_iterations(self) -> int: ...

    def prepare(self, matrix: PETSc.Mat) -> None:
        """Factorise the matrix, or build its preconditioner."""

    def solve(self, right_side: PETSc.Vec, forcing_term: float = 0.0) -> PETSc.Vec:
        """A new solution vector; a relative residual of `forcing_term` is good enough."""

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
    except PETSc.Error as error:
        if not options or error.ierr not in _BAD_OPTION:
            raise
        # The last line of PETSc's trace is its own explanation.
        reason = str(error).splitlines()[-1].partition("] ")[2]
        raise InputError(f"petsc_options: PETSc refuses them: {reason}") from None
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
