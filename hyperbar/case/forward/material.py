"""A material table of a case file, with what only a solid in a model has, such as a history."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, StrictStr, WrapValidator, model_validator

from hyperbar.case.forward.fibres import Fibred, FibredSpec, FibresSpec, field_of, listed
from hyperbar.case.forward.parts import PartSpec, part_of
from hyperbar.case.material import MaterialSpec
from hyperbar.case.reading import Number, Table
from hyperbar.errors import InputError, located, unknown
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import Growth, Region
from hyperbar.fem.spaces import directions
from hyperbar.materials.history import LONGEST_TIME, MOST_TERMS, History, Mullins
from hyperbar.materials.library import check_solvable, load_model, normalised
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.probing import check_history, has_volumetric_part
from hyperbar.materials.solid import BULK_MODULUS, Material, Volumetric
from hyperbar.materials.sums import summed
from hyperbar.mesh import Domain

_MOST_GROWTH = 1e3
"""A stretch beyond this, or its inverse, is a mistake of units."""
_OWN_KEYS = ("volumetric", "mullins", "prony", "growth", "parts")
"""A form file may use these names for its parameters, and a number there is then that parameter."""
_EXAMPLES = {
    "volumetric": '"quadratic"',
    "mullins": "{ r = 2.1, m = 0.3, beta = 0.2 }",
    "prony": "{ g = [0.3, 0.2], tau = [0.1, 10.0] }",
    "parts": '[{ model = "neo-hooke", mu = 1 }, ...]',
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
    g: Annotated[list[Number], BeforeValidator(listed), Field(min_length=1, max_length=MOST_TERMS)]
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


class SolidSpec(FibredSpec):
    model_config = ConfigDict(json_schema_extra={"required": []})

    model: StrictStr | None  # type: ignore[assignment]
    """None for a sum."""
    parts: Annotated[list[PartSpec], Field(min_length=1), or_plain(int, float)] | None = None
    active_tension: Number | None = None
    volumetric: Annotated[Volumetric, or_plain(int, float)] | None = None
    mullins: Annotated[MullinsSpec, or_plain(int, float)] | None = None
    prony: Annotated[PronySpec, or_plain(int, float)] | None = None
    growth: (
        Annotated[list[Number], Field(min_length=3, max_length=3), or_plain(int, float)] | None
    ) = None

    @model_validator(mode="before")
    @classmethod
    def _parts_stand_for_model(cls, table: Any) -> Any:
        return {"model": None} | table if isinstance(table, dict) and "parts" in table else table

    @model_validator(mode="after")
    def _model_or_parts(self) -> Self:
        if isinstance(self.parts, list) == (self.model is not None):
            raise ValueError(f"give exactly one of model and parts = {_EXAMPLES['parts']}.")
        return self

    def uniform(self, folder: Path, families: int = 1) -> MaterialSpec:
        """The same material with fixed fibres, which stand for its own in checks of its values.
        `families` is how many a function gives."""
        assert self.model is not None
        model = load_model(self.model, folder)
        fixed = self.fixed_fibres(len(model.directions), families)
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
    build = _single if spec.model is not None else _sum
    material, field, leading = build(spec, folder, hypothesis, domain)
    if spec.active_tension is not None and not leading.given:
        raise InputError("active_tension: acts along fibres. Add them, as in fibres = [1, 0, 0].")
    if volumetric := spec.added("volumetric", material.model):
        if material.model.coupled and not (material.model.parts and spec.parameters):
            raise InputError(
                f"volumetric: {material.model.name} has its own volumetric term. Remove the key."
            )
        material = replace(material, volumetric=volumetric)
    growth = _growth(spec.added("growth", material.model), leading, hypothesis)
    return Region(
        name, material, None, field, spec.active_tension, growth, _history(spec, material)
    )


type _Built = tuple[Material, directions.DirectionField | None, Fibred]
"""A material, its fibres if they vary, and those of them that pull and orient its growth."""


def _single(spec: SolidSpec, folder: Path, hypothesis: Hypothesis, domain: Domain) -> _Built:
    model = load_model(str(spec.model), folder)
    field, families = spec.varying_fibres(len(model.directions), hypothesis, domain)
    material = spec.uniform(folder, families).build(folder)
    spec.added("parts", model)
    if model.bar_only and not hypothesis.uniaxial:
        raise InputError(f"model '{spec.model}' is for the bar only. In 2D or 3D, use neo-hooke.")
    if field is None and spec.fibres and not material.fibres:
        field = directions.Uniform(spec.unseen_fibres())
    return material, field, Fibred.of(material, spec.fibres, field)


def _sum(spec: SolidSpec, folder: Path, hypothesis: Hypothesis, domain: Domain) -> _Built:
    for key in (key for key in spec.parameters if key != BULK_MODULUS):
        beside = [BULK_MODULUS, *(each for each in SolidSpec.model_fields if each != "model")]
        raise InputError(f"{unknown('key', key, beside)} A parameter goes inside its part.")
    if spec.fibres and not spec.orients:
        raise InputError(
            "fibres: beside parts, they serve only active_tension and growth. Give each part "
            "that has fibres its own."
        )
    own_field, families = spec.varying_fibres(0, hypothesis, domain)
    own = normalised(spec.fixed_fibres(0, families))
    leading = Fibred(spec.fibres, own_field or directions.Uniform(own), has_families=False)
    pieces, fields, vary = [], [leading.directions] * bool(own), own_field is not None
    for number, part in enumerate(spec.parts or (), start=1):
        with located(place := f"parts[{number}]"):
            piece, field = part_of(part, folder, hypothesis, domain)
        pieces.append((piece, bool(part.coupled) or piece.model.coupled))
        if piece.fibres:
            fibred = Fibred.of(piece, part.fibres, field)
            leading, vary = leading if fields else fibred, vary or field is not None
            fields.append(directions.Named(place, fibred.directions, piece.frames))
    if all(piece.model.part_only for piece, _ in pieces):
        raise InputError("parts: none of them is a solid. Add a matrix, such as neo-hooke.")
    volumetric = spec.volumetric if isinstance(spec.volumetric, str) else Material.volumetric
    material = summed(pieces, spec.parameters.get(BULK_MODULUS), volumetric, own)
    check_solvable(material)
    return material, directions.Joined(fields) if vary else None, leading


def _history(spec: SolidSpec, material: Material) -> History:
    check_history(material)
    mullins, prony = (spec.added(key, material.model) for key in ("mullins", "prony"))
    if not (mullins or prony):
        return History()
    terms = list(zip(prony.g, prony.tau, strict=True)) if prony else []
    return History(mullins and Mullins(**vars(mullins)), terms, not has_volumetric_part(material))


def _growth(
    stretches: list[float] | None, leading: Fibred, hypothesis: Hypothesis
) -> Growth | None:
    if stretches is None:
        return None
    for each in (each for each in stretches if not 1 / _MOST_GROWTH <= each <= _MOST_GROWTH):
        raise InputError(
            f"growth: must be a stretch from {1 / _MOST_GROWTH:g} to {_MOST_GROWTH:g}, not "
            f"{each:g}. No growth is 1, and a shrinkage of 2 % is 0.98."
        )
    given = leading.given
    if len(set(stretches)) == 1 or not given:
        return Growth(tuple(stretches))
    if isinstance(given, FibresSpec) and given.around is not None:
        mean = given.model_copy(update={"degrees": [float(np.mean(given.degrees or 0.0))]})
        return Growth(tuple(stretches), field_of(mean, hypothesis, 2))
    return Growth(tuple(stretches), leading.directions, leading.has_families)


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
            not directions.mirror_symmetric(region.fibres, region.material.frames)
        )
    ]
