"""A model is a strain energy with named parameters."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass

from ufl.core.expr import Expr


@dataclass(frozen=True)
class Parameter:
    """What is known of a parameter before any data is seen."""

    stress: bool = False
    """It has the unit of a stress; otherwise it is a pure number."""
    typical: float = 1.0
    above: float = -math.inf
    """Values at or below this are refused."""
    usual: tuple[float, float] = (-math.inf, math.inf)
    """Values outside this range get a warning."""


@dataclass(frozen=True)
class Model:
    name: str
    energy: Callable[..., Expr]
    parameters: dict[str, Parameter]
    coupled: bool = False
    fibred: bool = False
    bar_only: bool = False


def material(
    *, coupled: bool = False, fibred: bool = False, bar_only: bool = False, **known: Parameter
) -> Callable[[Callable[..., Expr]], Model]:
    """Declare a function of (kinematics, parameters...) to be a strain energy.

    By default it sees the volume-preserving part of the deformation, and the solid is
    incompressible unless a case gives `K`. A `coupled` energy sees the whole deformation and
    resists changes of volume itself.
    """

    def declare(energy: Callable[..., Expr]) -> Model:
        names = list(inspect.signature(energy).parameters)[1:]
        parameters = {name: known.get(name, Parameter()) for name in names}
        return Model(energy.__name__, energy, parameters, coupled, fibred, bar_only)

    return declare
