"""A material as input for a case file, for Abaqus and CalculiX, for ANSYS, and for FEBio.

Of the keyword arguments, `stiffness` is the largest long-term tangent shear modulus over the
strains that matter, and `error` the share by which the card is known to be off. With `fibres_vary`,
the material's own fibres only stand for directions that change from place to place.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import batched
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hyperbar.materials.exports import AbaqusCard, AnsysCard, FebioCard
from hyperbar.materials.history import History
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import BULK_MODULUS, Material

# CalculiX replaces any D below 1e-10, zero included, by one for a Poisson's ratio of 0.475.
_SMALLEST_D = 1e-10
_ABSENT_D = 1e30
_BULK_OVER_SHEAR, _BULK_OVER_STIFFEST = 1e4, 1e3
_FIELDS_PER_LINE, _FIELDS_IN_TBDATA, _FEBIO_TERMS = 8, 6, 6
_ELASTIC = History()
_LEFT_TO_YOU = "The fibres vary from place to place in the case. Their directions are left to you."


def toml_block(
    material: Material, history: History = _ELASTIC, kept: Mapping[str, object] | None = None
) -> str:
    """A [material] table that a case file in any folder can use as it stands.

    `kept` are keys of the case that the material came from.
    """
    model = material.model
    lines = ["[material]", f"model = {toml_value(str(model.path or model.name))}"]
    for name, value in material.values.items():
        lines.append(f"{name if name.isascii() else toml_value(name)} = {float(value)!r}")
    if material.volumetric != Material.volumetric:
        lines.append(f'volumetric = "{material.volumetric}"')
    fibres = {"fibres": [list(map(float, fibre)) for fibre in material.fibres]}
    keys = (fibres if material.fibres else {}) | history.tables | dict(kept or {})
    return "\n".join([*lines, *(f"{key} = {toml_value(v)}" for key, v in keys.items())]) + "\n"


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def abaqus_card(
    material: Material,
    stiffness: float = 0.0,
    history: History = _ELASTIC,
    error: float | None = None,
    fibres_vary: bool = False,
) -> str | None:
    """A *MATERIAL block for Abaqus and CalculiX, or None if the form declares none."""
    card: AbaqusCard | None = material.exported("abaqus")
    if card is None:
        return None
    notes = card.note.splitlines()
    if fibres_vary:
        notes += [_LEFT_TO_YOU, "Give the section an *ORIENTATION, such as a SYSTEM=CYLINDRICAL."]
    elif card.has_axes:
        notes += [
            "Give the section ORIENTATION=FIBRES, and put this before *MATERIAL:",
            "*ORIENTATION, NAME=FIBRES",
            _fields([*material.fibres[0], *material.fibres[1]]),
        ]
    elif material.fibres:
        notes += [
            "Give the section ORIENTATION=FIBRES, and put this before *MATERIAL:",
            f"*ORIENTATION, NAME=FIBRES, LOCAL DIRECTIONS={len(material.fibres)}",
            "1., 0., 0., 0., 1., 0.",
            "3, 0.",
            *(_fields(fibre) for fibre in material.fibres),
        ]
    bulk = _bulk_modulus(material, stiffness, history)
    if "D1" in card.data:
        notes += _notes_on_volume(material, bulk, card.volumetric, error)
    if history:
        notes += ["The elastic constants are long-term ones."] * bool(history.prony)
        notes += ["Abaqus only: CalculiX has neither the Mullins effect nor a Prony series."]
    data = [
        2 / bulk if value == "D1" else _ABSENT_D if isinstance(value, str) else value
        for value in card.data
    ]
    lines = [f"** {note}" for note in notes]
    lines += [f"*MATERIAL, NAME={_name(material).upper().replace('-', '_')}", card.keyword]
    lines += map(_fields, batched(data, _FIELDS_PER_LINE))
    if history.mullins:
        lines += ["*MULLINS EFFECT", _fields(vars(history.mullins).values())]
    if terms := _terms(history):
        lines += ["*VISCOELASTIC, TIME=PRONY"]
        lines += [_fields([g, g * history.is_whole, tau]) for g, tau in terms]
    return "\n".join(lines) + "\n"


def _notes_on_volume(
    material: Material, bulk: float, volumetric: str, error: float | None
) -> Iterator[str]:
    if material.incompressible:
        yield f"Incompressible in hyperbar. D1 stands for a bulk modulus of {bulk:.4g}, because"
        yield "CalculiX reads D1 = 0 as a Poisson's ratio of 0.475. In Abaqus with hybrid elements,"
        yield "set every D to 0 for the exact model."
    else:
        yield from _notes_on_bulk(material, volumetric, error)
    if 2 / bulk < _SMALLEST_D:
        yield "CalculiX replaces a D1 this small: use a larger unit of stress, such as MPa."


def _notes_on_bulk(material: Material, volumetric: str, error: float | None) -> Iterator[str]:
    if volumetric == material.volumetric:
        yield "D1 = 2/K. The volumetric energy is the fitted one."
        return
    yield "D1 = 2/K. The volumetric energy equals hyperbar's to second order in J - 1."
    if error is not None:
        yield f"Over the fitted data, that changes the stress by up to {100 * error:.2g} %."


def ansys_card(
    material: Material,
    stiffness: float = 0.0,
    history: History = _ELASTIC,
    error: float | None = None,
) -> str | None:
    """Commands of Mechanical APDL for material 1, or None if the form declares none."""
    # Beside a Prony series, ANSYS takes the elastic constants for the instantaneous ones.
    known, share = material.model.parameters, history.long_term_share
    stiff = {k: v / share for k, v in material.values.items() if k in known and known[k].stress}
    card: AnsysCard | None = replace(material, values={**material.values, **stiff}).exported(
        "ansys"
    )
    if card is None:
        return None
    notes = ["The elastic constants are instantaneous ones."] * bool(history.prony)
    compliance = 0.0
    if material.incompressible:
        notes += ["Incompressible, which needs elements with the mixed u-P formulation."]
    elif "D1" in card.data:
        notes += _notes_on_bulk(material, card.volumetric, error)
        compliance = 2 / _bulk_modulus(material, stiffness, history)
    data = [compliance * (each == "D1") if isinstance(each, str) else each for each in card.data]
    lines = [f"! {note}" for note in notes] + _table("HYPER", card.points, card.option, data)
    if mullins := history.mullins:
        lines += _table("CDM", 3, "PSE2", [mullins.r, mullins.m / share, mullins.beta])
    for kind in ("SHEAR", "BULK")[: 1 + history.is_whole] if (terms := _terms(history)) else ():
        lines += _table("PRONY", len(terms), kind, [value for term in terms for value in term])
    return "\n".join(lines) + "\n"


def _table(name: str, points: int | None, option: str, data: Iterable[float]) -> list[str]:
    rows = enumerate(batched(data, _FIELDS_IN_TBDATA))
    lines = [
        f"TBDATA,{1 + _FIELDS_IN_TBDATA * n},{_fields(row).replace(' ', '')}" for n, row in rows
    ]
    return [f"TB,{name},1,,{points or ''},{option}", *lines]


def _terms(history: History) -> list[tuple[float, float]]:
    """Without the idle ones, which other programs refuse."""
    return sorted(((g, tau) for g, tau in history.prony if g), key=lambda term: term[1])


def febio_lacks(material: Material, history: History) -> str | None:
    """Why FEBio has no card for this history, if it has none."""
    if history.mullins:
        return "it has no Mullins effect of Ogden and Roxburgh's"
    if len(_terms(history)) > _FEBIO_TERMS:
        return f"its Prony series has at most {_FEBIO_TERMS} terms"
    if history.prony and material.model.coupled and not history.is_whole:
        return "it would relax the volumetric part of this energy too"
    return None


def febio_card(
    material: Material,
    stiffness: float = 0.0,
    history: History = _ELASTIC,
    fibres_vary: bool = False,
) -> str | None:
    """A <material> element for FEBio 4, or None if the form declares none or `febio_lacks` it."""
    card: FebioCard | None = material.exported("febio")
    if card is None or febio_lacks(material, history):
        return None
    notes = [card.note, "Incompressible in hyperbar; k is a penalty." * material.incompressible]
    notes += [_LEFT_TO_YOU, "Give the elements a mat_axis or a fiber."] * fibres_vary
    root = elastic = ElementTree.Element("material", id="1", name=_name(material), type=card.type)
    root.extend(ElementTree.Comment(f" {re.sub('-+', '-', note)} ") for note in notes if note)
    if terms := _terms(history):
        root.set("type", "viscoelastic" if material.model.coupled else "uncoupled viscoelastic")
        for number, (g, tau) in enumerate(terms, start=1):
            _append(root, {f"g{number}": g / history.long_term_share, f"t{number}": tau})
        elastic = ElementTree.SubElement(root, "elastic", type=card.type)
    entries = card.entries.items()
    _append(elastic, {k: v for k, v in entries if not (fibres_vary and isinstance(v, Mapping))})
    if not material.model.coupled:
        # Pressure models 0 and 2 are our two. Neither is every material's default.
        form = 2 * (material.volumetric == "quadratic")
        _append(root, {"k": _bulk_modulus(material, stiffness, history), "pressure_model": form})
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _name(material: Material) -> str:
    model = material.model
    return re.sub(r"[^A-Za-z0-9-]", "_", model.path.stem if model.path else model.name)[:80]


def _bulk_modulus(material: Material, stiffness: float, history: History) -> float:
    if not material.incompressible:
        return material.values.get(BULK_MODULUS) or moduli(material).bulk
    at_rest = abs(moduli(material).shear)
    wanted = max(_BULK_OVER_SHEAR * at_rest, _BULK_OVER_STIFFEST * stiffness) or 1.0
    wanted /= history.long_term_share
    # In pascals, give up a factor of ten at most to stay within what CalculiX reads.
    return max(min(wanted, 1 / _SMALLEST_D), wanted / 10)


def _append(parent: ElementTree.Element, entries: Mapping[str, Any]) -> None:
    for tag, value in entries.items():
        if isinstance(value, Mapping):
            _append(ElementTree.SubElement(parent, tag, type="vector"), value)
        else:
            element = ElementTree.SubElement(parent, tag) if tag else parent
            element.text = ",".join(map(str, np.ravel(value).tolist()))


def _fields(values: Iterable[float]) -> str:
    """Short enough for CalculiX's fields of 20 characters, and eight for its line of 132."""
    return ", ".join(f"{value:.8E}" for value in values).replace(", -", ",-")
