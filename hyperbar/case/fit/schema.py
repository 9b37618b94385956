"""The tables and keys of a fit file."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, StrictStr, model_validator

from hyperbar.case.fit.values import (
    Arrays,
    Cycle,
    MullinsKey,
    Orientation,
    Origin,
    PronyKey,
    Rate,
    VolumetricKey,
    size_in,
    with_arrays,
)
from hyperbar.case.material import MaterialSpec
from hyperbar.case.reading import Count, Number, Positive, Table
from hyperbar.errors import InputError, unknown
from hyperbar.labdata import curve
from hyperbar.labdata.sweeps import SWEEP_MODES
from hyperbar.labdata.tables.headings import DIMENSIONS
from hyperbar.labdata.tables.source import Choice
from hyperbar.labdata.tables.units import Unit, unit_of
from hyperbar.leastsq import METHODS

MODES = (*curve.MODES, *SWEEP_MODES)
_ONLY_WITH = {
    "a mode": {"mode", "area", "length", "region", "orientation", "rate"},
    "a modulus": {"mode", "region", "modulus", "temperature"},
    "force": {"case", "measured", "boundary", "component", "levels", "scale", "rate"},
    "probe": {"case", "measured", "boundary", "component", "levels", "scale", "rate", "probe"},
    "field": {"case", "measured", "component", "scale", "load_factor", "plane"},
}
_ONLY_WITH_A_FILE = {"sheet", "range", "encoding", "separator", "decimal", "columns"}
_VAGUE_MODES = {
    "shear": '"pure-shear" (a wide strip in tension) or "simple-shear" (sliding plates)',
    "compression": '"uniaxial-compression" or "confined-compression"',
    "tension": '"uniaxial", "equibiaxial" or "pure-shear"',
    "planar": '"pure-shear"',
    "relaxation": '"relaxation-modulus", or the way it was deformed, such as "uniaxial"',
    "creep": 'the way it was deformed, such as "uniaxial"',
}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _choice(value: Any) -> Choice:
    if (isinstance(value, str) and value) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f"should be a name, or a number counted from 1, not {value!r}.")


def _rows(value: Any) -> tuple[int, int] | str:
    if value == "loading":
        return "loading"
    pair = list(_listed(value))
    if [type(each) for each in pair] != [int, int] or not 1 <= pair[0] <= pair[1]:
        raise ValueError(f'should be "loading" or [first, last] line numbers, not {value!r}.')
    return pair[0], pair[1]


def _mode(value: Any) -> str:
    mode = re.sub(r"[\s_]+", "-", str(value).strip().lower())
    if mode in _VAGUE_MODES:
        raise ValueError(f"'{value}' does not name one test. Write {_VAGUE_MODES[mode]}.")
    if mode not in MODES:
        raise ValueError(unknown("mode", value, MODES))
    return mode


def _unit(dimension: str) -> PlainValidator:
    return PlainValidator(lambda text: unit_of(str(text), dimension))


def _keys(kind: str, known: Any) -> BeforeValidator:
    def check(table: Any) -> Any:
        for key in table if isinstance(table, Mapping) else ():
            if key not in known:
                raise ValueError(unknown(kind, key, known))
        return table

    return BeforeValidator(check)


def _flattened(table: Any) -> Any:
    """TOML reads inclusion.A as a table within a table."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = isinstance(value, Mapping)
        flat |= {f"{key}.{name}": each for name, each in value.items()} if inner else {key: value}
    return flat


def _bounds(value: Any) -> tuple[float, float]:
    pair = list(_listed(value))
    numbers = all(isinstance(each, int | float) and not isinstance(each, bool) for each in pair)
    if len(pair) != 2 or not numbers or not pair[0] < pair[1]:
        raise ValueError(
            f"should be [lower, upper] with the lower below the upper, not {value!r}. "
            "Write inf or -inf for no limit, and hold a value with `fixed`."
        )
    return float(pair[0]), float(pair[1])


def _friction(value: Any) -> bool | float | dict[str, float | None]:
    def is_coefficient(each: Any) -> bool:
        return isinstance(each, int | float) and not isinstance(each, bool) and 0 <= each <= 100

    if isinstance(value, bool):
        return value
    if is_coefficient(value):
        return float(value)
    if isinstance(value, Mapping):
        if value and all(isinstance(k, str) and is_coefficient(v) for k, v in value.items()):
            return {name: float(each) for name, each in value.items()}
    elif (names := _listed(value)) and all(isinstance(each, str) for each in names):
        return dict.fromkeys(names)
    raise ValueError(
        'should be true, or names of tools and pairs as in ["lid"]; or starting values from '
        f"0 to 100, as in 0.2 or {{ lid = 0.2 }}; not {value!r}."
    )


def check_method(method: Any) -> str:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    return method


Name = Annotated[StrictStr, Field(min_length=1)]
Names = Annotated[list[Name], BeforeValidator(_listed)]
FileName = Annotated[Name, Field(pattern=r"^[^\x00]*$")]
Column = Annotated[Any, PlainValidator(_choice)]
Columns = Annotated[list[Column], BeforeValidator(_listed), Field(min_length=1, max_length=3)]
Kind = Literal["absolute", "relative"]


class FittedSpec(MaterialSpec):
    """A material table of a fit. A number under one of these keys may be a form's own parameter."""

    mullins: MullinsKey = Field(default=None, repr=False)
    prony: PronyKey = Field(default=None, repr=False)
    volumetric: VolumetricKey = Field(default=None, repr=False)

    def __repr_name__(self) -> str:
        """A checkpoint is named after the repr, in which version 0.1.0 had the base class."""
        return "MaterialSpec" if type(self) is FittedSpec else type(self).__name__


class ModelsSpec(FittedSpec):
    """A [material] table that may list several models, to be ranked."""

    model: Annotated[Names, Field(min_length=1)]  # type: ignore[assignment]


class DataSpec(Table):
    file: FileName | None = None
    sheet: Column = None
    range: Name | None = None
    encoding: Name | None = None
    separator: Annotated[StrictStr, Field(pattern=r'^[^"\r\n0-9]$')] | None = None
    decimal: Literal[".", ","] | None = None
    rows: Annotated[Any, PlainValidator(_rows)] = None
    columns: Annotated[dict[str, Columns], _keys("quantity", DIMENSIONS)] = {}
    units: Annotated[
        dict[str, Annotated[str, BeforeValidator(str)]], _keys("quantity", DIMENSIONS)
    ] = {}
    weight: Annotated[Number, Field(ge=1e-30, le=1e30)] = 1.0
    noise: Annotated[Number, Field(ge=1e-30, le=1e30)] | None = None
    residual: Kind | None = None

    mode: Annotated[str, PlainValidator(_mode)] | None = None
    area: Annotated[Any, size_in("area")] = None
    length: Annotated[Any, size_in("length")] = None
    region: Name | None = None

    case: FileName | None = None
    measured: Literal["force", "probe", "field"] | None = None
    boundary: Name | None = None
    probe: Name | None = None
    component: Literal["x", "y", "z"] | None = None
    levels: Annotated[Count, Field(le=1000)] | None = None
    load_factor: Positive = 1.0
    plane: Annotated[dict[str, Number], _keys("axis", ("x", "y", "z"))] = {}
    scale: Annotated[dict[str, Number], _keys("quantity", ("force", "displacement"))] = {}

    # A checkpoint is named after the repr, so keys that version 0.1.0 lacked stay out of it.
    arrays: Arrays = Field(default={}, repr=False)
    zero: Origin = Field(default=False, repr=False)
    tare: Origin = Field(default=False, repr=False)
    cycle: Cycle = Field(default=None, repr=False)
    orientation: Orientation = Field(default=None, repr=False)
    rate: Rate = Field(default=None, repr=False)
    modulus: Literal["tensile", "shear"] | None = Field(default=None, repr=False)
    temperature: Number | None = Field(default=None, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _gather_arrays(cls, table: Any) -> Any:
        return with_arrays(table)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) != bool(self.arrays):
            raise ValueError(
                "give either `file`, or arrays under their quantities' names, such as `stretch` "
                "and `nominal_stress`."
            )
        if self.arrays and (stray := self.model_fields_set & _ONLY_WITH_A_FILE):
            raise ValueError(f"`{min(stray)}` has no meaning for arrays. Remove it.")
        if self.cycle and self.rows == "loading":
            raise ValueError('`cycle` already picks one loading. Remove rows = "loading".')
        if self.orientation is not None and str(self.mode).startswith("shear-"):
            raise ValueError(f"{self.mode} takes its axes from `fibres`. Remove `orientation`.")
        return self

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.mode is None) == (self.case is None):
            raise ValueError(
                f"give either `mode` ({', '.join(MODES)}) for a homogeneous test, or `case` to "
                "fit through a finite element model."
            )
        if self.case and not self.measured:
            raise ValueError('say what the file holds: measured = "force", "probe" or "field".')
        kind: str = self.measured if self.case and self.measured else "a mode"
        kind = "a modulus" if self.mode in SWEEP_MODES else kind
        stray = self.model_fields_set & set.union(*_ONLY_WITH.values()) - _ONLY_WITH[kind]
        if stray:
            raise ValueError(f"`{min(stray)}` has no meaning for data with {kind}. Remove it.")
        if kind == "field" and (self.residual == "relative" or self.rows == "loading"):
            raise ValueError("a field has neither relative residuals nor a loading branch.")
        if kind == "field" and (stray := self.model_fields_set & {"zero", "tare", "cycle"}):
            raise ValueError(f"`{min(stray)}` has no meaning for a field. Remove it.")
        stray = self.model_fields_set & {"zero", "tare", "cycle"}
        if kind == "a modulus" and (stray or self.rows == "loading"):
            key = min(stray, default='rows = "loading"')
            raise ValueError(f"`{key}` has no meaning for a modulus. Remove it.")
        if self.case and self.rate and not self.rate.value:
            raise ValueError("rate: through a case it must be positive.")
        if 0 in self.scale.values():
            raise ValueError("scale: must not be zero.")
        return self


class OptionsSpec(Table):
    method: Annotated[str, PlainValidator(check_method)] = "cgn-damped"
    residual: Kind = "absolute"
    fixed: Names = []
    free: Names = []
    bounds: Annotated[
        dict[str, Annotated[Any, PlainValidator(_bounds)]], BeforeValidator(_flattened)
    ] = {}
    terms: Count | None = None
    starts: Annotated[Count, Field(le=10_000)] | None = None
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    max_iterations: Count | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    stress_unit: Annotated[Unit, _unit("stress")] | None = None
    length_unit: Annotated[Unit, _unit("length")] | None = None
    stable: StrictBool = Field(default=False, repr=False)
    friction: Annotated[Any, PlainValidator(_friction)] = Field(default=False, repr=False)
    time_unit: Annotated[Unit, _unit("time")] | None = Field(default=None, repr=False)
    reference_temperature: Number | None = Field(default=None, repr=False)

    @property
    def period(self) -> float:
        """The seconds in the unit of time."""
        return self.time_unit.size if self.time_unit else 1.0


class FitSpec(Table):
    version: Literal[1] = 1
    material: ModelsSpec | None = None
    region: dict[str, FittedSpec] = {}
    data: Annotated[list[DataSpec], Field(min_length=1)]
    fit: OptionsSpec = OptionsSpec()

    @model_validator(mode="after")
    def _stable_needs_modes(self) -> Self:
        if self.fit.stable and self.has_cases:
            raise ValueError(
                "fit.stable: only a fit to homogeneous tests can be constrained. Through a case, "
                "keep the material stable with fit.bounds."
            )
        return self

    @model_validator(mode="after")
    def _friction_needs_cases(self) -> Self:
        if self.fit.friction is not False and not self.has_cases:
            raise ValueError(
                "fit.friction: a homogeneous test has no friction. Fit through a case with a "
                "[[tool]] or [contact], or remove the key."
            )
        return self

    @property
    def has_cases(self) -> bool:
        return any(each.case for each in self.data)

    @property
    def fingerprint(self) -> str:
        """Text that differs between fits, and is the repr unless a key outside it is set."""
        materials = [*filter(None, [self.material]), *self.region.values()]
        unseen = [
            (index, name, getattr(table, name))
            for index, table in enumerate([self.fit, *self.data, *materials])
            for name in sorted(table.model_fields_set & type(table).model_fields.keys())
            if not type(table).model_fields[name].repr
        ]
        return f"{self!r}{unseen or ''}"
