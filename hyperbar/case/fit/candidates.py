"""The models that a fit file asks for, each with the values that it has a use for."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hyperbar.case.fit.angle import default_fibres, unturned
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.fit.unknowns import Candidate
from hyperbar.case.material import MaterialSpec
from hyperbar.errors import InputError
from hyperbar.materials.engineering import own_values
from hyperbar.materials.library import allowed_parameters, builtin_names, load_model, unit_fibres
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.modes import VOLUME_MODES
from hyperbar.materials.solid import FIBRE_ANGLE


def candidate(spec: MaterialSpec, folder: Path, terms: int | None = None) -> Candidate:
    model = spec.load(folder)
    if model.history:
        raise InputError(
            f"{model.name} has a history, which a fit cannot follow. Fit an elastic model."
        )
    given = own_values(model, spec.parameters)
    return Candidate(model, given, spec.fibres, min(terms or 1, model.most_terms))


def candidates_of(spec: FitSpec, folder: Path) -> Iterator[Candidate]:
    """For homogeneous tests: one for each model and each number of terms to be ranked."""
    if spec.material is None:
        raise InputError('is missing. Add a [material] table, with model = "yeoh" or another.')
    given, fibres = spec.material.parameters, spec.material.fibres
    angled = FIBRE_ANGLE in given or FIBRE_ANGLE in spec.fit.free
    angle = given.pop(FIBRE_ANGLE, None)
    swells = any(each.mode in VOLUME_MODES for each in spec.data)
    models = _models(spec.material.model, folder, fibres, angled, swells)
    any_fibred = any(model.fibred for model in models.values())
    taken = {name for model in models.values() for name in allowed_parameters(model)}
    most_terms = max(model.most_terms for model in models.values())
    if (spec.fit.terms or 1) > most_terms:
        raise InputError(f"has at most {most_terms} term(s). Lower or remove fit.terms.")
    if angled and not any_fibred:
        raise InputError(f"{FIBRE_ANGLE} needs a model with fibres. Remove it.")
    for name, model in models.items():
        # A value that no model can use goes to each, to be refused.
        own = {k: v for k, v in given.items() if k in allowed_parameters(model) or k not in taken}
        directions = fibres if model.fibred or not any_fibred else []
        if angled and model.fibred:
            directions = directions or default_fibres(model)
        table = MaterialSpec.model_validate({"model": name, "fibres": directions, **own})
        open_ended = spec.fit.terms is None and not own.keys() & model.parameters.keys()
        for terms in range(1, model.most_terms + 1) if open_ended else [spec.fit.terms]:
            found = replace(candidate(table, folder, terms), needs_bulk=swells)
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
