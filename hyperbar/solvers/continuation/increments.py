"""The size of load increments: the whole way if that works, and else as much as does."""

from collections.abc import Callable
from dataclasses import dataclass

from hyperbar.solvers.nonlinear.stagnation import Attempt
from hyperbar.solvers.policy import INCREMENTS
from hyperbar.solvers.result import SolveStatus
from hyperbar.solvers.workspace import Workspace


@dataclass
class Increments:
    """It holds plain numbers, so that a run which is resumed takes the same increments."""

    largest: float = 1.0
    adaptive: bool = True
    """A failed increment is cut and tried again."""
    budget: int | None = None
    """Iterations for one stop, after which a small increment that fails is taken for a limit."""
    size: float = 1.0
    cuts: int = 0
    failures: int = 0
    """This and the rest count from the last stop."""
    taken: int = 0
    spent: int = 0
    just_cut: bool = False

    def target(self, load: float, stop: float) -> float:
        target = load + min(self.size, self.largest)
        return stop if target > stop * (1 - 1e-9) else target

    def succeeded(self, iterations: int, at_stop: bool) -> None:
        is_wary = self.just_cut or (self.budget and self.failures and iterations > 1)
        self.size = min(self.size, self.largest) * (1 if is_wary else 2)
        self.taken, self.spent, self.just_cut = self.taken + 1, self.spent + iterations, False
        if at_stop:
            self.failures = self.taken = self.spent = 0

    def cut(self, load: float, tried: float, iterations: int) -> bool:
        """An increment of the size `tried` has failed. Returns whether to try a smaller one."""
        divisor = (
            INCREMENTS.first_cut if self.budget and not self.failures else 4 if self.just_cut else 2
        )
        self.size, self.just_cut, self.spent = tried / divisor, True, self.spent + iterations
        self.cuts, self.failures = self.cuts + 1, self.failures + 1
        too_small = self.size < max(INCREMENTS.smallest, INCREMENTS.resolution * load)
        too_long = self.failures >= INCREMENTS.most_cuts or self.taken >= INCREMENTS.most_increments
        if self.budget and self.spent >= self.budget:
            too_long |= self.size < INCREMENTS.creeping * load or not load
        return self.adaptive and not (too_small or too_long)


def advance(
    work: Workspace, solve: Callable[[Attempt], SolveStatus], increments: Increments, stop: float
) -> bool:
    """Take one increment towards `stop`, cut until it converges. Otherwise leave x as it was."""
    result, start = work.result, work.system.x.copy()
    while True:
        load, before = result.load_factor, result.iterations
        work.set_load(target := increments.target(load, stop))
        result.status = solve(Attempt(load, increments.cuts))
        if result.converged:
            result.load_factor, result.load_steps = target, result.load_steps + 1
            increments.succeeded(result.iterations - before, target == stop)
            return True
        result.abandoned_load_steps += 1
        start.copy(work.system.x)
        if not increments.cut(load, target - load, result.iterations - before):
            result.status = SolveStatus.LOAD_NOT_REACHED if increments.adaptive else result.status
            work.set_load(load)
            return False
        work.note("cut", f"the increment from {load:.6g} ended as {result.status}")
