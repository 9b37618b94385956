"""The root finders by name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from hyperbar.solvers.linear.protocol import Options
from hyperbar.solvers.nonlinear.enr import Anchor, Enr
from hyperbar.solvers.nonlinear.enr_line import enr_line
from hyperbar.solvers.nonlinear.enr_point import EnrPoint
from hyperbar.solvers.nonlinear.loop import Step, Tolerances
from hyperbar.solvers.nonlinear.newton import newton_step
from hyperbar.solvers.nonlinear.stagnation import StagnationTest

type Method = Literal["enr-point", "enr-line", "enr", "newton", "snes"]

_ITERATIONS_BEFORE_A_CUT = 30
_ITERATIONS_TO_FIND_A_LIMIT = 50


@dataclass(frozen=True)
class Settings:
    method: Method = "enr-point"
    rtol: float = Tolerances.rtol
    atol: float = Tolerances.atol
    max_iterations: int | None = None
    """Per load step."""
    load_stepping: bool | None = None
    """Whether to cut the load after a failure; by default `enr-point` and `enr-line` do."""
    reuse: bool = True
    petsc_options: Options = field(default_factory=dict)

    @property
    def adaptive(self) -> bool:
        usual = self.method in ("enr-point", "enr-line")
        return usual if self.load_stepping is None else self.load_stepping

    @property
    def budget(self) -> int | None:
        """The iterations after which the search for a limit ends. A user's own limit lifts it."""
        is_default = self.method == "enr-point" and self.max_iterations is None
        return _ITERATIONS_TO_FIND_A_LIMIT if is_default and self.adaptive else None

    @property
    def tolerances(self) -> Tolerances:
        usual = _ITERATIONS_BEFORE_A_CUT if self.adaptive else Tolerances.max_iterations
        return Tolerances(self.rtol, self.atol, self.max_iterations or usual)


def new_step(settings: Settings, anchor: Callable[[], Anchor]) -> Step:
    """A step with no memory of earlier solves. SNES has a loop of its own and is not one."""
    if settings.method == "enr-point":
        step = EnrPoint(enr_line(settings.reuse), settings.reuse, settings.adaptive)
        return StagnationTest(step, enr_line(settings.reuse)) if settings.budget else step
    if settings.method == "enr":
        return Enr(anchor())
    return newton_step if settings.method == "newton" else enr_line(settings.reuse)
