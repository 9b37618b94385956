"""A model is a strain energy with named parameters."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ufl.core.expr import Expr

from hyperbar.errors import InputError, unknown

_RESERVED = ("model", "fibres", "region")


@dataclass(frozen=True)
class Parameter:
    """What is known of a parameter before any data is seen."""

    stress: bool = False
    """It has the unit of a stress; otherwise it is a pure number."""
    typical: float = 1.0
    """Where a fit starts. For a stress, this and `starts` are multiples of the shear modulus."""
    starts: tuple[float, float] | None = None
    """The range that further starting values are drawn from."""
    above: float = -math.inf
    """Values at or below this are refused."""
    within: tuple[float, float] = (-math.inf, math.inf)
    """Values outside this closed range are refused."""
    usual: tuple[float, float] = (-math.inf, math.inf)
    """Values outside this range get a warning."""
    term: int = 1
    """Terms after the first are optional; the energy gets None for those left out."""
    default: float | None = None
    """The value when none is given, taken from the energy's signature."""

    @property
    def bounds(self) -> tuple[float, float]:
        return max(self.above, self.within[0]), self.within[1]


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    """As a case file gives it: a built-in name or a path."""
    energy: Callable[..., Expr]
    parameters: dict[str, Parameter]
    coupled: bool = False
    fibred: bool = False
    bar_only: bool = False
    path: Path | None = None
    """The absolute path of a user's form file."""

    @property
    def most_terms(self) -> int:
        return max((parameter.term for parameter in self.parameters.values()), default=1)

    def names(self, given: Iterable[str] = (), terms: int = 1) -> tuple[str, ...]:
        """The parameters of the first `terms` terms, or of as many as the `given` names imply."""
        last = max([terms, *(self.parameters[n].term for n in given if n in self.parameters)])
        return tuple(name for name, known in self.parameters.items() if known.term <= last)


def material(
    energy: Callable[..., Expr] | None = None,
    /,
    *,
    coupled: bool = False,
    fibred: bool = False,
    bar_only: bool = False,
    **known: Parameter,
) -> Any:
    """Declare a function of (kinematics, parameters...) to be a strain energy.

    By default it sees the volume-preserving part of the deformation, and the solid is
    incompressible unless a case gives `K`. A `coupled` energy sees the whole deformation and
    resists changes of volume itself. A `fibred` one sees `I4`.
    """

    def declare(energy: Callable[..., Expr]) -> Model:
        parameters = _parameters_of(energy, known)
        if "K" in parameters and not coupled:
            raise InputError(
                "K names the bulk modulus that a case may add. Rename the parameter, or write "
                "@material(coupled=True) if the energy has its own volumetric term."
            )
        return Model(energy.__name__, energy, parameters, coupled, fibred, bar_only)

    return declare if energy is None else declare(energy)


def _parameters_of(
    energy: Callable[..., Expr], known: dict[str, Parameter]
) -> dict[str, Parameter]:
    arguments = list(inspect.signature(energy).parameters.values())
    if not arguments or any(a.kind in (a.VAR_POSITIONAL, a.VAR_KEYWORD) for a in arguments):
        raise InputError("an energy takes the kinematics, then each parameter by name: (d, a, b).")
    names = [argument.name for argument in arguments[1:]]
    for name, parameter in known.items():
        if name not in names:
            raise InputError(f"@material: {unknown('parameter', name, names)}")
        if not isinstance(parameter, Parameter):
            raise InputError(f"@material: write {name}=Parameter(...), not {parameter!r}.")
    parameters = {}
    for argument in arguments[1:]:
        if argument.name in _RESERVED:
            raise InputError(f"'{argument.name}' is a key of [material]. Rename the parameter.")
        parameter = known.get(argument.name, Parameter())
        if isinstance(argument.default, int | float):
            parameter = replace(parameter, default=float(argument.default))
        parameters[argument.name] = parameter
    return parameters
