"""A material as input for a case file, for Abaqus and CalculiX, and for FEBio."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import batched
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hyperbar.materials.exports import AbaqusCard, FebioCard
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import BULK_MODULUS, Material

# CalculiX replaces any D below 1e-10, zero included, by one for a Poisson's ratio of 0.475.
_SMALLEST_D = 1e-10
_ABSENT_D = 1e30
_BULK_OVER_SHEAR, _BULK_OVER_STIFFEST = 1e4, 1e3
_FIELDS_PER_LINE = 8


def toml_block(material: Material) -> str:
    """A [material] table that a case file in any folder can use as it stands."""
    model = material.model
    lines = ["[material]", f"model = {_quoted(str(model.path or model.name))}"]
    for name, value in material.values.items():
        lines.append(f"{name if name.isascii() else _quoted(name)} = {float(value)!r}")
    if material.volumetric != Material.volumetric:
        lines.append(f'volumetric = "{material.volumetric}"')
    if material.fibres:
        lines.append(f"fibres = {[[float(x) for x in fibre] for fibre in material.fibres]}")
    return "\n".join(lines) + "\n"


def abaqus_card(material: Material, stiffness: float = 0.0) -> str | None:
    """A *MATERIAL block for Abaqus and CalculiX, or None if the form declares none.

    `stiffness` is the largest tangent shear modulus over the strains that matter.
    """
    card: AbaqusCard | None = material.exported("abaqus")
    if card is None:
        return None
    notes = card.note.splitlines()
    if card.has_axes:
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
    bulk = _bulk_modulus(material, stiffness)
    if "D1" in card.data:
        notes += _notes_on_volume(material, bulk)
    data = [
        2 / bulk if value == "D1" else _ABSENT_D if isinstance(value, str) else value
        for value in card.data
    ]
    lines = [f"** {note}" for note in notes]
    lines += [f"*MATERIAL, NAME={_name(material).upper().replace('-', '_')}", card.keyword]
    return "\n".join([*lines, *map(_fields, batched(data, _FIELDS_PER_LINE))]) + "\n"


def _notes_on_volume(material: Material, bulk: float) -> Iterator[str]:
    if material.incompressible:
        yield f"Incompressible in hyperbar. D1 stands for a bulk modulus of {bulk:.4g}, because"
        yield "CalculiX reads D1 = 0 as a Poisson's ratio of 0.475. In Abaqus with hybrid elements,"
        yield "set every D to 0 for the exact model."
    else:
        yield "D1 = 2/K. The volumetric energy equals hyperbar's to second order in J - 1."
    if 2 / bulk < _SMALLEST_D:
        yield "CalculiX replaces a D1 this small: use a larger unit of stress, such as MPa."


def febio_card(material: Material, stiffness: float = 0.0) -> str | None:
    """A <material> element for FEBio 4, or None if the form declares none."""
    card: FebioCard | None = material.exported("febio")
    if card is None:
        return None
    notes = [card.note, "Incompressible in hyperbar; k is a penalty." * material.incompressible]
    root = ElementTree.Element("material", id="1", name=_name(material), type=card.type)
    root.extend(ElementTree.Comment(f" {re.sub('-+', '-', note)} ") for note in notes if note)
    _append(root, card.entries)
    if not material.model.coupled:
        # Pressure model 0 is k/2 (ln J)², as here. It is not every material's default.
        _append(root, {"k": _bulk_modulus(material, stiffness), "pressure_model": 0})
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _name(material: Material) -> str:
    model = material.model
    return re.sub(r"[^A-Za-z0-9-]", "_", model.path.stem if model.path else model.name)[:80]


def _bulk_modulus(material: Material, stiffness: float) -> float:
    if not material.incompressible:
        return material.values.get(BULK_MODULUS) or moduli(material).bulk
    at_rest = abs(moduli(material).shear)
    wanted = max(_BULK_OVER_SHEAR * at_rest, _BULK_OVER_STIFFEST * stiffness) or 1.0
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


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
