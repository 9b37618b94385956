"""Starting a solve again when the direct solver takes over from the iterative one."""

from collections.abc import Callable

from hyperbar.solvers.linear.fallback import Fallback, HandedOver
from hyperbar.solvers.result import SolveStatus
from hyperbar.solvers.workspace import Workspace

_NEAR = 0.01
"""Below this share of the first residual, the progress so far is worth keeping."""


def restarting(work: Workspace, attempt: Callable[[], SolveStatus]) -> SolveStatus:
    """Rough steps on tangents that defeat the iterative solver may have led anywhere, so one that
    is still far from a root goes back. It then costs what the direct solver alone would."""
    linear, history = work.linear, work.result.history
    if not isinstance(linear, Fallback) or linear.exact:
        return attempt()
    start, first = work.system.x.copy(), len(history)

    def is_far() -> bool:
        return not history[-1].residual_norm < _NEAR * history[first].residual_norm

    linear.interrupts = is_far
    try:
        return attempt()
    except HandedOver:
        start.copy(work.system.x)
        return attempt()
    finally:
        linear.interrupts = None
