"""The way from no load to full load: in one step if that works, else in as many as it takes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from hyperbar.solvers.result import SolveStatus
from hyperbar.solvers.workspace import Workspace

_SMALLEST_INCREMENT = 2.0**-30
_RESOLUTION = 1 / 256
"""The share of the load reached to which a limit is located."""
_FIRST_CUT = 8
"""On a budget, since a small step takes one or two iterations and a failure many more."""
_CREEPING = 1 / 8
_MOST_ABANDONED = 40
_MOST_STEPS = 400


@dataclass(frozen=True)
class LoadPath:
    stops: Sequence[float] = (1.0,)
    """Load factors to land on, rising."""
    adaptive: bool = True
    """Cut a failed step and try again."""
    largest_increment: float = 1.0
    start: float = 0.0
    """The load factor of the present state."""
    budget: int | None = None
    """Iterations for one stop, after which a small increment that fails is taken for a limit."""


def follow(work: Workspace, correct: Callable[[], SolveStatus], path: LoadPath) -> Iterator[float]:
    """Yield each stop as it is reached. `system.x` always ends on the last converged state."""
    result, system = work.result, work.system
    result.load_factor = path.start
    system.accept()
    increment = path.largest_increment
    for stop in path.stops:
        give_up = result.abandoned_load_steps + _MOST_ABANDONED, result.load_steps + _MOST_STEPS
        just_cut, has_failed, spent = False, False, result.iterations
        while result.load_factor < stop:
            target = result.load_factor + increment
            work.set_load(stop if target > stop * (1 - 1e-9) else target)
            before = result.iterations
            result.status = correct()
            if result.converged:
                system.accept()
                result.load_factor = work.load_factor
                result.load_steps += 1
                is_wary = just_cut or (has_failed and result.iterations - before > 1)
                increment = min(increment if is_wary else 2 * increment, path.largest_increment)
                just_cut = False
                continue
            result.abandoned_load_steps += 1
            cut = 4 if just_cut else 2
            if path.budget is not None and not has_failed:
                cut, has_failed = _FIRST_CUT, True
            increment, just_cut = (work.load_factor - result.load_factor) / cut, True
            too_small = increment < max(_SMALLEST_INCREMENT, _RESOLUTION * result.load_factor)
            too_long = result.abandoned_load_steps >= give_up[0] or result.load_steps >= give_up[1]
            if path.budget is not None and result.iterations - spent >= path.budget:
                too_long |= increment < _CREEPING * result.load_factor or not result.load_factor
            system.roll_back()
            if too_small or too_long or not path.adaptive:
                result.status = SolveStatus.LOAD_NOT_REACHED if path.adaptive else result.status
                work.set_load(result.load_factor)
                return
        yield stop
