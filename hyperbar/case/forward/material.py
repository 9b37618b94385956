"""A material table of a case file, with what only a solid in a model has, such as a history."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    StrictStr,
    TypeAdapter,
    WrapValidator,
    field_validator,
    model_validator,
)

from hyperbar.case.material import Directions, MaterialSpec
from hyperbar.case.reading import Number, Table
from hyperbar.errors import InputError, located
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import Growth, Region
from hyperbar.fem.spaces import directions
from hyperbar.materials.history import History, Mullins
from hyperbar.materials.library import load_model
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.probing import check_history, has_volumetric_part
from hyperbar.materials.solid import Material, Volumetric
from hyperbar.mesh import Domain

LONGEST_TIME = 1e30
"""Far enough below `FOREVER` that an infinitely slow stage relaxes every term."""
_MOST_TERMS = 50
"""Each adds seven numbers to every point. Measured series have one or two in a decade."""
_MOST_GROWTH = 1e3
"""A stretch beyond this, or its inverse, is a mistake of units."""
_OWN_KEYS = ("volumetric", "mullins", "prony", "growth")
"""A form file may use these names for its parameters, and a number there is then that parameter."""
_EXAMPLES = {
    "volumetric": '"quadratic"',
    "mullins": "{ r = 2.1, m = 0.3, beta = 0.2 }",
    "prony": "{ g = [0.3, 0.2], tau = [0.1, 10.0] }",
}


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < math.inf


def or_plain(*kinds: Any) -> WrapValidator:
    """Let values of these types through as they are; a union would blur the error's place."""
    return WrapValidator(
        lambda value, validate: (
            value if isinstance(value, kinds) and not isinstance(value, bool) else validate(value)
        )
    )


def listed(value: Any) -> Any:
    """A lone value may be written without brackets."""
    return [value] if isinstance(value, str | int | float) else value


Direction = Annotated[list[Number], Field(min_length=2, max_length=3)]


_DIRECTIONS = TypeAdapter(Directions)


class AxisSpec(Table):
    axis: Direction | None = None
    point: Direction = Field(default=[0.0, 0.0, 0.0])


class FibresSpec(Table):
    around: AxisSpec | None = None
    degrees: Annotated[list[Number], BeforeValidator(listed), Field(min_length=1)] | None = None
    field: Annotated[list[StrictStr], BeforeValidator(listed), Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.around is None) == (self.field is None):
            raise ValueError("give exactly one of around and field.")
        if self.degrees is not None and self.around is None:
            raise ValueError("degrees goes with around. Remove it.")
        return self


class MullinsSpec(Table):
    r: Number
    m: Number = 0.0
    beta: Number = 0.0

    @model_validator(mode="after")
    def _softens(self) -> Self:
        if not self.r > 1:
            raise ValueError(
                f"r must be greater than 1, not {self.r:g}. The stress falls by up to 1/r of it."
            )
        if min(self.m, self.beta) < 0 or not self.m + self.beta:
            raise ValueError(
                "m and beta must not be negative, nor both zero. Give one a positive value."
            )
        return self


class PronySpec(Table):
    g: Annotated[list[Number], BeforeValidator(listed), Field(min_length=1, max_length=_MOST_TERMS)]
    tau: Annotated[list[Number], BeforeValidator(listed)]

    @model_validator(mode="after")
    def _relaxes(self) -> Self:
        if len(self.g) != len(self.tau):
            raise ValueError(
                f"g has {len(self.g)} values and tau {len(self.tau)}. Give a tau for each g."
            )
        if min(self.g) < 0:
            raise ValueError(f"g must not be negative, as {min(self.g):g} is. Remove that term.")
        if (total := math.fsum(self.g)) > 1 - 1e-12:
            raise ValueError(
                f"the shares g sum to {total:g}, which leaves no long-term stiffness. They are "
                "shares of the instantaneous modulus, and must sum to less than 1. If yours are "
                "multiples of the long-term modulus, as in FEBio, divide each by 1 plus their sum."
            )
        for time in (each for each in self.tau if not 1 / LONGEST_TIME <= each <= LONGEST_TIME):
            raise ValueError(
                f"tau must be a positive time, from {1 / LONGEST_TIME:g} to {LONGEST_TIME:g}, not "
                f"{time:g}. Give the times of relaxation in the unit of the stages' durations."
            )
        return self


class SolidSpec(MaterialSpec):
    fibres: FibresSpec | Callable[[Any], Any] | list[list[Number]] = Field(default=[])  # type: ignore[assignment]
    active_tension: Number | None = None
    volumetric: Annotated[Volumetric, or_plain(int, float)] | None = None
    mullins: Annotated[MullinsSpec, or_plain(int, float)] | None = None
    prony: Annotated[PronySpec, or_plain(int, float)] | None = None
    growth: (
        Annotated[list[Number], Field(min_length=3, max_length=3), or_plain(int, float)] | None
    ) = None

    @field_validator("fibres", mode="plain")
    @classmethod
    def _by_kind(cls, value: Any) -> Any:
        """Trying each kind in turn would blur the place of an error."""
        if isinstance(value, Mapping | FibresSpec):
            return FibresSpec.model_validate(value)
        return value if callable(value) else _DIRECTIONS.validate_python(value)

    def uniform(self, folder: Path, families: int = 1) -> MaterialSpec:
        """The same material with fixed fibres, which stand for its own in checks of its values.
        `families` is how many a function gives."""
        model, given = load_model(self.model, folder), self.fibres
        if isinstance(given, list):
            fixed = [_padded(each) for each in given]
        elif isinstance(given, FibresSpec) and given.around is not None:
            fixed = _helices(given.degrees or [0.0], len(model.directions))
        else:
            count = len(given.field or ()) if isinstance(given, FibresSpec) else families
            fixed = [np.eye(3)[number % 3].tolist() for number in range(count)]
        passive = model.fibred or not self.orients
        own = {
            key: value
            for key in _OWN_KEYS
            if key in model.parameters and is_number(value := getattr(self, key))
        }
        return MaterialSpec(model=self.model, fibres=fixed * passive, **self.parameters, **own)

    @property
    def orients(self) -> bool:
        """An isotropic material may have fibres that only pull, or that orient its growth."""
        return self.active_tension is not None or isinstance(self.growth, list)

    def added(self, key: str, model: MaterialModel) -> Any:
        """The value of one of the keys that add to a model; None if it is the model's own."""
        value = getattr(self, key)
        if not isinstance(value, int | float):
            return value
        if key in model.parameters:
            return None
        if key != "growth":
            raise InputError(
                f"{key}: is not a number. Write, for example, {key} = {_EXAMPLES[key]}."
            )
        return [value] * 3


def region_of(
    name: str, spec: SolidSpec, folder: Path, hypothesis: Hypothesis, domain: Domain
) -> Region:
    given = spec.fibres
    field: directions.DirectionField | None = None
    families = 1
    if callable(given):
        with located("fibres"):
            field = directions.OfPosition.tried(given, domain)
        families = field.families
    material = spec.uniform(folder, families).build(folder)
    if material.model.bar_only and not hypothesis.uniaxial:
        raise InputError(f"model '{spec.model}' is for the bar only. In 2D or 3D, use neo-hooke.")
    if isinstance(given, FibresSpec):
        field = _field(given, hypothesis, len(material.model.directions))
    elif isinstance(given, list) and given and not material.fibres:
        if any(len(each) not in (2, 3) for each in given):
            raise InputError("fibres: a fibre direction is three numbers.")
        field = directions.Uniform([_padded(each) for each in given])
    if isinstance(given, list) and hypothesis.dimension == 3 and 2 in map(len, given):
        raise InputError("fibres: in a solid, a fibre direction is three numbers.")
    if spec.active_tension is not None and not given:
        raise InputError("active_tension: acts along fibres. Add them, as in fibres = [1, 0, 0].")
    if volumetric := spec.added("volumetric", material.model):
        if material.model.coupled:
            raise InputError(
                f"volumetric: {spec.model} has its own volumetric term. Remove the key."
            )
        material = replace(material, volumetric=volumetric)
    growth = _growth(spec, material, field, hypothesis)
    return Region(
        name, material, None, field, spec.active_tension, growth, _history(spec, material)
    )


def _history(spec: SolidSpec, material: Material) -> History:
    check_history(material)
    mullins, prony = (spec.added(key, material.model) for key in ("mullins", "prony"))
    if not (mullins or prony):
        return History()
    terms = list(zip(prony.g, prony.tau, strict=True)) if prony else []
    return History(mullins and Mullins(**vars(mullins)), terms, not has_volumetric_part(material))


def _growth(
    spec: SolidSpec,
    material: Material,
    field: directions.DirectionField | None,
    hypothesis: Hypothesis,
) -> Growth | None:
    if (stretches := spec.added("growth", material.model)) is None:
        return None
    for each in (each for each in stretches if not 1 / _MOST_GROWTH <= each <= _MOST_GROWTH):
        raise InputError(
            f"growth: must be a stretch from {1 / _MOST_GROWTH:g} to {_MOST_GROWTH:g}, not "
            f"{each:g}. No growth is 1, and a shrinkage of 2 % is 0.98."
        )
    given, has_families = spec.fibres, material.model.fibred and not material.model.directions
    if len(set(stretches)) == 1 or not given:
        return Growth(tuple(stretches))
    if isinstance(given, FibresSpec) and given.around is not None:
        mean = given.model_copy(update={"degrees": [float(np.mean(given.degrees or 0.0))]})
        return Growth(tuple(stretches), _field(mean, hypothesis, 2))
    return Growth(tuple(stretches), field or directions.Uniform(material.fibres), has_families)


def fibre_warnings(model: DiscreteModel) -> list[str]:
    if model.layout.dimension != 2:
        return []
    return [
        f"{region.name}: the fibres are not mirror-symmetric about the plane of the mesh, so the "
        f"real body would twist or shear out of it, which this {model.hypothesis.name} model "
        "prevents. Add the mirrored family, or use a 3D mesh."
        for region in model.regions
        if region.fibres.shape[2]
        and model.comm.allreduce(
            not directions.mirror_symmetric(region.fibres, bool(region.material.model.directions))
        )
    ]


def _field(spec: FibresSpec, hypothesis: Hypothesis, axes: int) -> directions.DirectionField:
    if spec.around is None:
        return directions.MeshArrays(spec.field or ())
    axis, point = spec.around.axis, spec.around.point
    if hypothesis.dimension == 2:
        axis = axis or np.eye(3)[1 if hypothesis.has_hoop else 2].tolist()
    elif axis is None or len(axis) < 3 or len(point) < 3:
        raise InputError("fibres.around: give axis and point three numbers each, as in [0, 0, 1].")
    if not any(axis):
        raise InputError("fibres.around.axis: is zero. Give a direction.")
    return directions.Around(_padded(axis), _padded(point), _helices(spec.degrees or [0.0], axes))


def _helices(degrees: list[float], axes: int) -> list[list[float]]:
    """Along the hoop, the axis and the radius, which is the second of `axes` if none is given."""
    angles = map(math.radians, degrees)
    radial = [[0.0, 0.0, 1.0]] * (len(degrees) < axes)
    return [[math.cos(angle), math.sin(angle), 0.0] for angle in angles] + radial


def _padded(vector: list[float]) -> list[float]:
    return [*vector, 0.0] if len(vector) == 2 else vector
