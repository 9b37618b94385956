"""From a fit file's materials, `fixed`, `free` and `bounds` to the unknowns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from hyperbar.case.fit.angle import angle_parameter
from hyperbar.case.fit.history import Effects, Scales, history_unknowns
from hyperbar.case.fit.schema import OptionsSpec
from hyperbar.errors import InputError, located, unknown
from hyperbar.identify.unknowns import Unknown, Unknowns, label
from hyperbar.materials.library import allowed_parameters, make_material
from hyperbar.materials.model import MaterialModel, Parameter
from hyperbar.materials.probing import has_volumetric_part
from hyperbar.materials.solid import BULK_MODULUS, FIBRE_ANGLE, Volumetric

# How near a fit may go to a value that the model refuses, as a share of the typical value.
_MARGIN = 1e-6


@dataclass(frozen=True)
class Candidate:
    """A model for one region, and the values that the user gave."""

    model: MaterialModel
    given: Mapping[str, float]
    fibres: Sequence[Sequence[float]]
    terms: int = 1
    turning: tuple[int, ...] = ()
    """If the angle of the fibres is a parameter, the sense in which each turns."""
    needs_bulk: bool = False
    """The data measure a change of volume."""
    volumetric: Volumetric = "logarithmic"
    effects: Effects = field(default_factory=Effects)
    in_reserve: bool = False
    """It is tried only if the others fit poorly."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        angle = {FIBRE_ANGLE: angle_parameter(self.turning)} if self.turning else {}
        return allowed_parameters(self.model) | angle

    def with_terms(self, count: int) -> "Candidate":
        """Of its Prony series."""
        return replace(self, effects=replace(self.effects, terms=count))

    def names(self, region: str, options: OptionsSpec) -> tuple[str, ...]:
        """The model's parameters in this fit. `fit.free` may add optional ones of term 1."""
        asked = [
            name
            for name, known in self.model.parameters.items()
            if known.term == 1 and label(region, name) in options.free
        ]
        names = self.model.names([*self.given, *asked], self.terms)
        if self.model.parameters and not names:
            example = [label(region, name) for name in self.model.parameters][:3]
            raise InputError(
                f"{self.model.name} has only the parameters that you name. Give each a starting "
                f"value, or list them, as in fit.free = {example}."
            )
        return names


@dataclass(frozen=True)
class Coefficient:
    """A coefficient of friction that the fit names."""

    label: str
    value: float
    unknown: Unknown | None
    """None if it is held."""
    contacts: Mapping[str, Sequence[str]]
    """By case: the tools and pairs that it is the friction of, and "body"."""


def check_names(
    options: OptionsSpec, candidates: Iterable[tuple[str, Candidate]], frictions: Sequence[str] = ()
) -> None:
    known: dict[str, None] = {}
    regions = set()
    for region, each in candidates:
        groups = ["mullins"] * each.effects.mullins + ["prony"] * bool(each.effects.terms)
        regions |= {region, *(label(region, group) for group in groups)}
        added = each.parameters.keys() - each.model.parameters.keys()
        names = {*each.names(region, options), *added, *each.effects.names(each.model)}
        known |= {label(region, name): None for name in sorted(names)}
    for name in known.keys() & frictions:
        raise InputError(f"fit.friction: {name} is a material's parameter too. Rename that one.")
    known |= dict.fromkeys(frictions)
    for key in ("fixed", "free", "bounds"):
        for name in getattr(options, key):
            if name not in known and not (key == "fixed" and name in regions):
                is_friction = name.rpartition(".")[2] == "friction"
                hint = " A friction is a parameter only as fit.friction names it." * is_friction
                raise InputError(f"fit.{key}: {unknown('parameter', name, known)}{hint}")
    if both := set(options.fixed) & set(options.free):
        raise InputError(f"fit: {min(both)} is both fixed and free. Keep one.")


def unknowns_of(
    candidates: Mapping[str, Candidate],
    options: OptionsSpec,
    scales: Scales,
    frictions: Sequence[Coefficient] = (),
) -> Unknowns:
    materials, histories, free = {}, {}, []
    for region, each in candidates.items():
        values = {}
        names = list(each.names(region, options))
        asked = BULK_MODULUS in each.given or label(region, BULK_MODULUS) in options.free
        if (asked or each.needs_bulk) and BULK_MODULUS in each.parameters.keys() - names:
            names.append(BULK_MODULUS)
        for name in names + [FIBRE_ANGLE] * bool(each.turning):
            with located(label(region, name)):
                values[name], found = _parameter(region, name, each, options, scales.modulus)
            free += [found] if found else []
        material = make_material(each.model, {name: values[name] for name in names}, each.fibres)
        materials[region] = replace(
            material,
            values={**material.values, **values},
            turning=each.turning,
            volumetric=each.volumetric,
        )
        if each.effects.follows:
            history, own = history_unknowns(region, each.model, each.effects, options, scales)
            is_whole = not has_volumetric_part(materials[region])
            histories[region], free = replace(history, is_whole=is_whole), free + own
    free += [each.unknown for each in frictions if each.unknown]
    if not free:
        raise InputError("fit.fixed: every parameter is fixed. Leave at least one to fit.")
    rubbing = {each.label: each.value for each in frictions}
    return Unknowns(materials, tuple(free), rubbing, histories)


def _parameter(
    region: str, name: str, candidate: Candidate, options: OptionsSpec, modulus: float
) -> tuple[float, Unknown | None]:
    """Its starting value, and its unknown unless it is held."""
    known, given = candidate.parameters[name], candidate.given.get(name)
    title = label(region, name)
    # Tests seldom determine the bulk modulus, and a default is there to be left alone.
    is_bulk = name == BULK_MODULUS and name not in candidate.model.parameters
    optional = (is_bulk and not candidate.needs_bulk) or (
        known.default is not None and given is None
    )
    fixed = title in options.fixed or region in options.fixed or optional
    if fixed and title not in options.free:
        value = known.default if given is None else given
        if value is None:
            raise InputError("is fixed, so it needs a value. Give one with the model.")
        if title in options.bounds:
            raise InputError("has bounds but is not fitted. Remove them, or list it in fit.free.")
        return value, None

    scale = modulus if known.stress else 1.0
    typical = scale * known.typical
    lower, upper = known.bounds
    if lower == known.above > -math.inf:
        lower += _MARGIN * abs(typical or 1.0)
    lower = lower if given is None else min(lower, given)
    low, high = options.bounds.get(title, (-math.inf, math.inf))
    if given is not None and not low <= given <= high:
        raise InputError(f"starts at {given:g}, outside its bounds [{low:g}, {high:g}].")
    if given is not None and given > upper:
        raise InputError(f"must be at most {upper:g}, not {given:g}.")
    if not max(lower, low) < min(upper, high):
        raise InputError(f"its bounds leave nothing of the model's own, {list(known.bounds)}.")
    bounds = max(lower, low), min(upper, high)
    span = _span(known, scale, bounds)
    inside = typical if bounds[0] < typical < bounds[1] else sum(span) / 2
    start = inside if given is None else given
    return start, Unknown(region, name, known.stress, given is not None, bounds, span)


def _span(known: Parameter, scale: float, bounds: tuple[float, float]) -> tuple[float, float]:
    typical = known.typical or 1.0
    low, high = sorted(scale * end for end in known.starts or (typical / 300, typical * 300))
    lower, upper = bounds
    if max(low, lower) < min(high, upper):
        return max(low, lower), min(high, upper)
    if lower >= high:
        return lower, min(upper, lower + max(high - low, abs(lower)))
    return max(lower, upper - max(high - low, abs(upper))), upper
