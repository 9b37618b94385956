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
    is_spent: bool = False
    """No smaller increment is worth trying."""

    def target(self, load: float, stop: float) -> float:
        target = load + min(self.size, self.largest)
        return stop if target > stop * (1 - 1e-9) else target

    def grow(self, iterations: int) -> None:
        is_wary = self.just_cut or (self.budget and self.failures and iterations > 1)
        self.size = min(self.size, self.largest) * (1 if is_wary else 2)
        self.taken, self.spent, self.just_cut = self.taken + 1, self.spent + iterations, False

    def arrive(self) -> None:
        self.failures = self.taken = self.spent = 0

    def cut(self, load: float, tried: float, iterations: int) -> None:
        """An increment of the size `tried` has failed."""
        divisor = 4 if self.just_cut else 2
        self.size = tried / (INCREMENTS.first_cut if self.budget and not self.failures else divisor)
        self.cuts, self.failures = self.cuts + 1, self.failures + 1
        self.just_cut, self.spent = True, self.spent + iterations
        too_small = self.size < max(INCREMENTS.smallest, INCREMENTS.resolution * load)
        too_long = self.failures >= INCREMENTS.most_cuts or self.taken >= INCREMENTS.most_increments
        if self.budget and self.spent >= self.budget:
            too_long |= self.size < INCREMENTS.creeping * load or not load
        self.is_spent = too_small or too_long or not self.adaptive

    def attempt(
        self, work: Workspace, solve: Callable[[Attempt], SolveStatus], target: float
    ) -> bool:
        """Go to the load `target`. If that fails, leave x as it was and cut the increment."""
        result, start = work.result, work.system.x.copy()
        load, before = result.load_factor, result.iterations
        work.set_load(target)
        result.status = solve(Attempt(load, self.cuts))
        if result.converged:
            result.load_factor, result.load_steps = target, result.load_steps + 1
            self.grow(result.iterations - before)
            return True
        result.abandoned_load_steps += 1
        self.cut(load, target - load, result.iterations - before)
        if self.adaptive:
            work.note("cut", f"the increment from {load:.6g} ended as {result.status}")
            result.status = SolveStatus.LOAD_NOT_REACHED
        start.copy(work.system.x)
        work.set_load(load)
        return False
