"""The materials of a fit through cases: what the cases give, and what the fit file changes."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hyperbar.case.fit.candidates import added_keys, candidate, with_volumetric
from hyperbar.case.fit.history import Effects
from hyperbar.case.fit.schema import FitSpec, FittedSpec
from hyperbar.case.fit.unknowns import Candidate
from hyperbar.case.forward.job import named_regions
from hyperbar.case.forward.material import SolidSpec
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.case.material import MaterialSpec
from hyperbar.case.reading import Document
from hyperbar.errors import InputError, located, unknown
from hyperbar.identify.spectrum import Spectrum
from hyperbar.identify.timed_paths import ROUGHNESS
from hyperbar.identify.unknowns import Unknowns
from hyperbar.materials.history import History, Mullins
from hyperbar.materials.library import load_model, make_material
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import MAIN_REGION, Material


def with_series(
    candidates: Mapping[str, Candidate], spectrum: Spectrum | None, count: int | None
) -> dict[str, Candidate]:
    """With a number of terms for each Prony series, and starting values."""
    found = dict(candidates)
    for name, each in candidates.items():
        effects = each.effects
        if spectrum is None and effects.is_auto:
            raise InputError(
                'prony = "auto": through a case, it needs a curve of that case against time. Give '
                "a number of terms."
            )
        if spectrum is None or not effects.terms:
            continue
        terms = (count or spectrum.best_count(ROUGHNESS)) if effects.is_auto else effects.terms
        series = spectrum.series(terms)
        # No term starts idle, since its time would then have no slope to follow.
        odds = np.maximum(series.odds, 0.02 * (1 + series.odds.sum()))
        left = 1 - sum(value for key, value in effects.given.items() if key.startswith("g "))
        shares = left * odds / (1 + odds.sum())
        guessed = History(None, list(zip(shares, series.times, strict=True))).values
        found[name] = replace(each, effects=replace(effects, terms=terms, guessed=guessed))
    return found


def _source(model: MaterialModel) -> str:
    """A name or a path that holds from any folder."""
    return str(model.path or model.name)


def material_tables(case: CaseSpec) -> dict[str, SolidSpec]:
    tables = {MAIN_REGION: case.material} if case.material else {}
    return tables | {name: each.material for name, each in named_regions(case)}


def materials_of(cases: list[Document[CaseSpec]]) -> dict[str, Candidate]:
    """Regions of one name are one material, which the first case describes."""
    found: dict[str, Candidate] = {}
    for case in cases:
        for name, table in material_tables(case.content).items():
            with located(f"{case.name}: {name}"):
                if table.model is None:
                    raise InputError(
                        "parts: a fit cannot use a material that is a sum. Write its energy in "
                        "one form file, and give that as `model`."
                    )
                own = candidate(table.uniform(case.folder), case.folder)
                mullins, prony = (table.added(key, own.model) for key in ("mullins", "prony"))
                terms = list(zip(prony.g, prony.tau, strict=True)) if prony else []
                given = History(mullins and Mullins(**vars(mullins)), terms).values
                effects = Effects(bool(mullins), len(terms), given=given)
                volumetric = table.added("volumetric", own.model) or own.volumetric
                found.setdefault(name, replace(own, volumetric=volumetric, effects=effects))
    return found


def overridden(own: dict[str, Candidate], spec: FitSpec, folder: Path) -> dict[str, Candidate]:
    tables = dict(spec.region)
    for name in tables:
        if name not in own:
            raise InputError(f"region: {unknown('region', name, own)}")
    if spec.material:
        if len(spec.material.model) > 1 or "all" in spec.material.model:
            raise InputError("material.model: through a case, fit one model at a time.")
        keys = spec.material.model_dump(exclude_none=True) | {"model": spec.material.model[0]}
        tables[MAIN_REGION] = FittedSpec.model_validate(keys)
    if spec.fit.starts not in (None, 1):
        raise InputError("fit.starts: a fit through a case has one start. Remove the key.")
    found = dict(own)
    for name, table in tables.items():
        with located("material" if name == MAIN_REGION else f"region.{name}"):
            inherited = own[name].effects if name in own else Effects()
            model = load_model(table.model, folder)
            effects, volumetric, values = added_keys(table, model.parameters, inherited)
            plain = MaterialSpec(model=table.model, fibres=table.fibres, **values)
            new = replace(candidate(plain, folder, spec.fit.terms), effects=effects)
            if name in own and not model.coupled:
                new = replace(new, volumetric=own[name].volumetric)
            new = with_volumetric(new, volumetric)
        if name in own and _source(own[name].model) == _source(new.model):
            new = replace(new, given={**own[name].given, **new.given})
        found[name] = new
    return dict(sorted(found.items(), key=lambda item: item[0] != MAIN_REGION))


def usual_modulus(own: dict[str, Candidate], cases: Mapping[str, Document[CaseSpec]]) -> float:
    """That of a material in the cases; or else one that their loads will strain moderately."""
    for each in own.values():
        try:
            shear = moduli(make_material(each.model, each.given, each.fibres)).shear
        except InputError:
            continue
        if shear > 0:
            return shear
    loads = [
        np.abs(load).max()
        for case in cases.values()
        for boundary in case.content.boundary
        for load in (boundary.traction, boundary.pressure)
        if load is not None
    ]
    return float(max(loads, default=0.0)) or 1.0


def kept_keys(own: SolidSpec, material: Material, folder: Path) -> dict[str, object]:
    """The keys that the fit knows nothing of. Of fibres that vary, it has fixed stand-ins."""
    passive = material.model.fibred and not isinstance(own.fibres, list)
    keys = ["fibres"] * (passive or (own.orients and not material.fibres)) + ["active_tension"]
    keys += ["growth"] * bool(own.added("growth", load_model(str(own.model), folder)))
    given = own.model_dump(include=set(keys), exclude_none=True, warnings=False)
    return {key: value for key, value in given.items() if value != []}


def starting_case(case: Document[CaseSpec], unknowns: Unknowns) -> Document[CaseSpec]:
    """The case, with the fit's models and starting values."""

    def table(region: str, own: SolidSpec | None) -> SolidSpec | None:
        if (each := unknowns.materials.get(region)) is None:
            return None
        keys = {"model": _source(each.model), "fibres": list(map(list, each.fibres)), **each.values}
        keys |= {} if own is None else kept_keys(own, each, case.folder)
        keys |= unknowns.histories.get(region, History()).tables
        if each.volumetric != Candidate.volumetric:
            keys["volumetric"] = each.volumetric
        return SolidSpec.model_validate(keys)

    regions = [
        each.model_copy(update={"material": table(name, each.material)})
        for name, each in named_regions(case.content)
    ]
    update = {"material": table(MAIN_REGION, case.content.material), "region": regions}
    return replace(case, content=case.content.model_copy(update=update))
