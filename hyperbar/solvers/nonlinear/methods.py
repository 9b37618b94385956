"""The root finders by name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from hyperbar.solvers.linear.protocol import Options
from hyperbar.solvers.nonlinear.enr import Anchor, Enr
from hyperbar.solvers.nonlinear.enr_line import EnrLine
from hyperbar.solvers.nonlinear.loop import Step, Tolerances
from hyperbar.solvers.nonlinear.newton import newton_step

type Method = Literal["enr-line", "enr", "newton", "snes"]

_ITERATIONS_BEFORE_A_CUT = 30


@dataclass(frozen=True)
class Settings:
    method: Method = "enr-line"
    rtol: float = Tolerances.rtol
    atol: float = Tolerances.atol
    max_iterations: int | None = None
    """Per load step."""
    load_stepping: bool | None = None
    """Whether to cut the load after a failure; by default only `enr-line` does."""
    reuse: bool = True
    petsc_options: Options = field(default_factory=dict)

    @property
    def adaptive(self) -> bool:
        return self.method == "enr-line" if self.load_stepping is None else self.load_stepping

    @property
    def tolerances(self) -> Tolerances:
        usual = _ITERATIONS_BEFORE_A_CUT if self.adaptive else Tolerances.max_iterations
        return Tolerances(self.rtol, self.atol, self.max_iterations or usual)


def new_step(settings: Settings, anchor: Callable[[], Anchor]) -> Step:
    """A step with no memory of earlier solves. SNES has a loop of its own and is not one."""
    if settings.method == "enr":
        return Enr(anchor())
    return newton_step if settings.method == "newton" else EnrLine(settings.reuse)
