"""A model is a strain energy with named parameters."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike, NDArray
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
    optional: bool = False
    """It may be left out even where its term is given; the energy then gets None."""

    @property
    def bounds(self) -> tuple[float, float]:
        return max(self.above, self.within[0]), self.within[1]


@dataclass(frozen=True)
class Part:
    """One of the energies of a sum."""

    model: "MaterialModel"
    keys: tuple[tuple[str, str], ...]
    """The name of each parameter that it is given, and the name of that in the sum."""
    fibres: range
    """Which of the sum's fibres are its own."""
    coupled: bool
    """It sees the whole deformation."""


@dataclass(frozen=True, eq=False)
class MaterialModel:
    name: str
    """As a case file gives it: a built-in name or a path."""
    energy: Callable[..., Any]
    parameters: dict[str, Parameter]
    coupled: bool = False
    fibred: bool = False
    bar_only: bool = False
    directions: tuple[str, ...] = ()
    """The names of the perpendicular axes that `fibres` must give, if they are not families."""
    exports: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """The functions given as `abaqus`, `ansys`, `febio`, `derived`, `refuses` and `alternative`."""
    history: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    """The internal variables, with their values in a virgin point."""
    path: Path | None = None
    """The absolute path of a user's form file."""
    part_only: bool = False
    """It is no solid by itself, and can only be a part of a sum."""
    ranked: bool = True
    """If it is built in, a fit of "all" models tries it."""
    parts: tuple[Part, ...] = ()
    """What it is the sum of, if it is one."""

    @property
    def most_terms(self) -> int:
        return max((parameter.term for parameter in self.parameters.values()), default=1)

    def virgin(self) -> dict[str, Expr]:
        return {name: _in_ufl(each) for name, each in self.history.items()}

    def increment(
        self,
        d: Any,
        values: Mapping[str, Any],
        old: Mapping[str, Any] | None = None,
        dt: Any = None,
    ) -> tuple[Expr, Mapping[str, Any]]:
        """The energy and the new internal variables; by default of a sudden first loading."""
        if not self.history:
            return self.energy(d, **values), {}
        if old is None:
            old, dt = self.virgin(), ufl.zero()
        own = SimpleNamespace(**{name: old[name] for name in self.history})
        return self.energy(d, own, dt, **values)

    def names(self, given: Iterable[str] = (), terms: int = 1) -> tuple[str, ...]:
        """The parameters of the first `terms` terms, or of as many as the `given` names imply."""
        given = set(given)
        last = max([terms, *(self.parameters[n].term for n in given if n in self.parameters)])
        return tuple(
            name
            for name, known in self.parameters.items()
            if known.term <= last and (name in given or not known.optional)
        )


def material(
    energy: Callable[..., Expr] | None = None,
    /,
    *,
    coupled: bool = False,
    fibred: bool = False,
    bar_only: bool = False,
    directions: Sequence[str] = (),
    abaqus: Callable[..., Any] | None = None,
    febio: Callable[..., Any] | None = None,
    derived: Callable[..., Mapping[str, float]] | None = None,
    alternative: Callable[..., Mapping[str, float]] | None = None,
    history: Mapping[str, ArrayLike] | None = None,
    refuses: Callable[..., str | None] | None = None,
    part_only: bool = False,
    ranked: bool = True,
    ansys: Callable[..., Any] | None = None,
    **known: Parameter,
) -> Any:
    """Declare a function of (kinematics, parameters...) to be a strain energy.

    By default it sees the volume-preserving part of the deformation, and the solid is
    incompressible unless a case gives `K`. A `coupled` energy sees the whole deformation and
    resists changes of volume itself. A `fibred` one sees `I4`, and so does one that names its
    perpendicular `directions`.

    `abaqus`, `ansys` and `febio` return a card or None, and `derived` further constants. Each
    takes any of the parameters, and `fibres`, by name. `alternative` takes constants that a case
    may give in place of parameters, and returns those parameters. `refuses` returns a sentence if
    the values do not go together. A function with `**rest` gets all the other parameters there.

    A `part_only` energy is no solid by itself. A fit of "all" models tries those that are `ranked`.

    `history` names internal variables and gives their first values. The function is then one of
    (kinematics, old variables, time step, parameters...), and returns the energy of that increment
    and a dict of the new variables.
    """
    # Each of these names may be that of a parameter.
    if isinstance(alternative, Parameter):
        known["alternative"], alternative = alternative, None
    if isinstance(history, Parameter):
        known["history"], history = history, None
    if isinstance(ansys, Parameter):
        known["ansys"], ansys = ansys, None
    variables = _variables_of({} if history is None else history)
    given = {"abaqus": abaqus, "ansys": ansys, "febio": febio}
    given |= {"derived": derived, "refuses": refuses}
    exports = {kind: function for kind, function in given.items() if function is not None}

    def declare(energy: Callable[..., Expr]) -> MaterialModel:
        parameters = _parameters_of(energy, known, 3 if variables else 1)
        if "K" in parameters and not coupled:
            raise InputError(
                "K names the bulk modulus that a case may add. Rename the parameter, or write "
                "@material(coupled=True) if the energy has its own volumetric term."
            )
        for kind, function in exports.items():
            if not callable(function):
                raise InputError(f"@material: {kind} must be a function, not {function!r}.")
            for name in {*arguments_of(function, parameters)} - {*parameters, "fibres"}:
                raise InputError(f"@material: {kind}: {unknown('parameter', name, parameters)}")
        kinds = coupled, fibred or bool(directions), bar_only
        if alternative is not None and not callable(alternative):
            raise InputError(f"@material: alternative must be a function, not {alternative!r}.")
        functions = exports | ({"alternative": alternative} if alternative else {})
        parts = (*directions,), functions, variables
        model = MaterialModel(energy.__name__, energy, parameters, *kinds, *parts)
        return replace(model, part_only=part_only, ranked=ranked)

    return declare if energy is None else declare(energy)


def arguments_of(function: Callable[..., Any], parameters: Iterable[str]) -> list[str]:
    """The names that it takes, where `**rest` stands for all the other `parameters`."""
    arguments = inspect.signature(function).parameters.values()
    named = [each.name for each in arguments if each.kind is not each.VAR_KEYWORD]
    rest = [name for name in parameters if name not in named]
    return named + rest * (len(named) < len(arguments))


def _in_ufl(values: NDArray[np.float64]) -> Expr:
    return ufl.as_tensor(values.tolist()) if values.shape else ufl.as_ufl(float(values))


def _variables_of(history: Any) -> dict[str, NDArray[np.float64]]:
    try:
        found = {name: np.array(value, dtype=float) for name, value in history.items()}
        if all(n.isidentifier() and v.size and np.isfinite(v).all() for n, v in found.items()):
            return found
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(
        "@material: history gives each internal variable a name and a first value, which is a "
        'number or an array of them: history={"peak": 0.0, "strain": numpy.zeros((3, 3))}.'
    )


def _parameters_of(
    energy: Callable[..., Expr], known: dict[str, Parameter], first: int
) -> dict[str, Parameter]:
    arguments = list(inspect.signature(energy).parameters.values())
    if arguments[1:] and arguments[-1].kind is inspect.Parameter.VAR_KEYWORD:
        rest = arguments_of(energy, known)[len(arguments) - 1 :]
        if rest:
            arguments[-1:] = [inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in rest]
    if not arguments or any(a.kind in (a.VAR_POSITIONAL, a.VAR_KEYWORD) for a in arguments):
        raise InputError("an energy takes the kinematics, then each parameter by name: (d, a, b).")
    if first > 1 and [each.name for each in arguments[1:3]] != ["old", "dt"]:
        raise InputError("an energy with a history takes (d, old, dt), and then its parameters.")
    names = [argument.name for argument in arguments[first:]]
    for name, parameter in known.items():
        if name not in names:
            raise InputError(f"@material: {unknown('parameter', name, names)}")
        if not isinstance(parameter, Parameter):
            raise InputError(f"@material: write {name}=Parameter(...), not {parameter!r}.")
    parameters = {}
    for argument in arguments[first:]:
        if argument.name in _RESERVED:
            raise InputError(f"'{argument.name}' is a key of [material]. Rename the parameter.")
        parameter = known.get(argument.name, Parameter())
        if isinstance(argument.default, int | float):
            parameter = replace(parameter, default=float(argument.default))
        parameters[argument.name] = parameter
    return parameters
