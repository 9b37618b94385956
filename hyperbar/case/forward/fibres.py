"""The `fibres` of a material or of one of its parts: vectors, helices, arrays or a function."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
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
from hyperbar.fem.spaces import directions
from hyperbar.fem.spaces.directions import DirectionField
from hyperbar.materials.solid import Material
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


class FibredSpec(MaterialSpec):
    fibres: FibresSpec | Callable[[Any], Any] | list[list[Number]] = Field(default=[])  # type: ignore[assignment]

    @field_validator("fibres", mode="plain")
    @classmethod
    def _by_kind(cls, value: Any) -> Any:
        """Trying each kind in turn would blur the place of an error."""
        if isinstance(value, Mapping | FibresSpec):
            return FibresSpec.model_validate(value)
        return value if callable(value) else _DIRECTIONS.validate_python(value)

    def fixed_fibres(self, axes: int, families: int = 1) -> list[list[float]]:
        """Those that stand for its own in checks of its values. The model needs so many `axes`,
        and a function gives so many `families`."""
        given = self.fibres
        if isinstance(given, list):
            return [_padded(each) for each in given]
        if isinstance(given, FibresSpec) and given.around is not None:
            return _helices(given.degrees or [0.0], axes)
        count = len(given.field or ()) if isinstance(given, FibresSpec) else families
        return [np.eye(3)[number % 3].tolist() for number in range(count)]

    def varying_fibres(
        self, axes: int, hypothesis: Hypothesis, domain: Domain
    ) -> tuple[DirectionField | None, int]:
        """Their field, which is None for vectors; and how many `families` a function gives."""
        given = self.fibres
        if isinstance(given, FibresSpec):
            return field_of(given, hypothesis, axes), 1
        if callable(given):
            with located("fibres"):
                field = directions.OfPosition.tried(given, domain)
            return field, field.families
        if hypothesis.dimension == 3 and 2 in map(len, given):
            raise InputError("fibres: in a solid, a fibre direction is three numbers.")
        return None, 1

    def unseen_fibres(self) -> list[list[float]]:
        """Vectors that no model checks, since they only pull or orient a growth."""
        if any(len(each) != 3 for each in self.fixed_fibres(0)):
            raise InputError("fibres: a fibre direction is three numbers.")
        return self.fixed_fibres(0)


@dataclass(frozen=True)
class Fibred:
    """The fibres of one table."""

    given: Any
    """As the case gives them."""
    directions: DirectionField
    has_families: bool
    """They are families of a model, and not axes."""

    @classmethod
    def of(cls, material: Material, given: Any, field: DirectionField | None) -> Self:
        has_families = material.model.fibred and not material.model.directions
        return cls(given, field or directions.Uniform(material.fibres), has_families)


def field_of(spec: FibresSpec, hypothesis: Hypothesis, axes: int) -> DirectionField:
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
