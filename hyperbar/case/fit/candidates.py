"""The models that a fit file asks for, each with the values that it has a use for."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from hyperbar.case.fit.angle import default_fibres, unturned
from hyperbar.case.fit.history import Effects, split_history
from hyperbar.case.fit.schema import FitSpec, FittedSpec
from hyperbar.case.fit.unknowns import Candidate
from hyperbar.case.material import MaterialSpec
from hyperbar.errors import InputError
from hyperbar.materials.engineering import own_values
from hyperbar.materials.history import MOST_TERMS
from hyperbar.materials.library import allowed_parameters, builtin_names, load_model, unit_fibres
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.modes import VOLUME_MODES
from hyperbar.materials.solid import FIBRE_ANGLE, Volumetric


def candidate(spec: MaterialSpec, folder: Path, terms: int | None = None) -> Candidate:
    model = spec.load(folder)
    if model.history:
        raise InputError(
            f"{model.name} has internal variables of its own, which a fit cannot follow. Fit an "
            "elastic model, with `mullins` or `prony`."
        )
    given = own_values(model, spec.parameters)
    return Candidate(model, given, spec.fibres, min(terms or 1, model.most_terms))


def added_keys(
    spec: FittedSpec, own_names: Collection[str], inherited: Effects | None = None
) -> tuple[Effects, Volumetric | None, dict[str, float]]:
    """The history and the volumetric energy that a table asks for, and the model's own values.

    What it does not mention stays as `inherited` from a case.
    """
    inherited = inherited or Effects()
    values, keys = spec.parameters, {}
    for key in ("mullins", "prony", "volumetric"):
        value = getattr(spec, key)
        if type(value) in (int, float) and key in own_names:
            values[key] = value
        elif type(value) in (int, float) and key != "prony":
            example = "true" if key == "mullins" else '"quadratic"'
            raise InputError(f"{key}: is not a number. Write {key} = {example}.")
        elif value is not None:
            keys[key] = value
    prony = keys.get("prony", inherited.terms) or 0
    if isinstance(prony, dict):
        prony = list(zip(prony["g"], prony["tau"], strict=True))
    elif prony != "auto" and not (type(prony) is int and 0 <= prony <= MOST_TERMS):
        raise InputError(f'prony: should be "auto" or from 1 to {MOST_TERMS} terms, not {prony}.')
    effects, values = split_history(
        keys.get("mullins", inherited.mullins), prony, values, own_names
    )
    is_alike = effects.terms == inherited.terms and not effects.is_auto
    starts = {k: v for k, v in inherited.given.items() if is_alike or k.startswith("mullins")}
    return replace(effects, given={**starts, **effects.given}), keys.get("volumetric"), values


def with_volumetric(found: Candidate, volumetric: Volumetric | None) -> Candidate:
    if volumetric and found.model.coupled:
        raise InputError(
            f"volumetric: {found.model.name} has its own volumetric term. Remove the key."
        )
    return replace(found, volumetric=volumetric or found.volumetric)


def candidates_of(spec: FitSpec, folder: Path) -> Iterator[Candidate]:
    """For homogeneous tests: one for each model and each number of terms to be ranked."""
    if spec.material is None:
        raise InputError('is missing. Add a [material] table, with model = "yeoh" or another.')
    names, fibres = spec.material.model, spec.material.fibres
    angled = FIBRE_ANGLE in spec.material.parameters or FIBRE_ANGLE in spec.fit.free
    swells = any(each.mode in VOLUME_MODES for each in spec.data)
    models = _models(names, folder, fibres, angled, swells)
    # Compression is the usual test of a foam, whose change of volume then shows only in the misfit.
    reserve = {} if fibres or angled else _models(names, folder, fibres, angled, True)
    reserve = {name: each for name, each in reserve.items() if name not in models}
    any_fibred = any(model.fibred for model in models.values())
    taken = {name for model in models.values() for name in allowed_parameters(model)}
    effects, volumetric, given = added_keys(spec.material, taken)
    angle = given.pop(FIBRE_ANGLE, None)
    most_terms = max(model.most_terms for model in models.values())
    if (spec.fit.terms or 1) > most_terms:
        raise InputError(f"has at most {most_terms} term(s). Lower or remove fit.terms.")
    if angled and not any_fibred:
        raise InputError(f"{FIBRE_ANGLE} needs a model with fibres. Remove it.")
    for name, model in (models | reserve).items():
        # A value that no model can use goes to each, to be refused.
        own = {k: v for k, v in given.items() if k in allowed_parameters(model) or k not in taken}
        directions = fibres if model.fibred or not any_fibred else []
        if angled and model.fibred:
            directions = directions or default_fibres(model)
        table = MaterialSpec.model_validate({"model": name, "fibres": directions, **own})
        open_ended = spec.fit.terms is None and not own.keys() & model.parameters.keys()
        for terms in range(1, model.most_terms + 1) if open_ended else [spec.fit.terms]:
            found = replace(candidate(table, folder, terms), needs_bulk=swells, effects=effects)
            found = with_volumetric(found, None if model.coupled and "all" in names else volumetric)
            found = replace(found, in_reserve=name in reserve)
            yield _with_angle(found, angle, bool(fibres)) if angled and model.fibred else found


def _models(
    names: list[str], folder: Path, fibres: list[list[float]], angled: bool, swells: bool
) -> dict[str, MaterialModel]:
    def suits(model: MaterialModel) -> bool:
        try:
            if model.fibred and (fibres or not angled):
                unit_fibres(model, fibres)
        except InputError:
            return False
        return model.ranked and not model.bar_only and (swells or not model.coupled)

    builtin = [name for name in builtin_names() if "all" in names and suits(load_model(name))]
    return {name: load_model(name, folder) for name in [*builtin, *names] if name != "all"}


def _with_angle(found: Candidate, angle: float | None, has_fibres: bool) -> Candidate:
    fibres, turning, own = unturned(found.model, found.fibres)
    start = own if angle is None and has_fibres else angle
    given = {**found.given, **({} if start is None else {FIBRE_ANGLE: start})}
    return replace(found, given=given, fibres=fibres, turning=turning)
