"""A material table of a case file, whose fibres may vary through the body and may pull."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    StrictStr,
    TypeAdapter,
    field_validator,
    model_validator,
)

from hyperbar.case.material import Directions, MaterialSpec
from hyperbar.case.reading import Number, Table
from hyperbar.errors import InputError, located
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import Region
from hyperbar.fem.spaces import directions
from hyperbar.materials.library import load_model
from hyperbar.mesh import Domain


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


class SolidSpec(MaterialSpec):
    fibres: FibresSpec | Callable[[Any], Any] | list[list[Number]] = Field(default=[])  # type: ignore[assignment]
    active_tension: Number | None = None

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
        # An isotropic material may have fibres that only pull.
        passive = model.fibred or self.active_tension is None
        return MaterialSpec(model=self.model, fibres=fixed * passive, **self.parameters)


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
    return Region(name, material, None, field, spec.active_tension)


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
