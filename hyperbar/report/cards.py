"""A material as input for a case file, for Abaqus and CalculiX, and for FEBio."""

import json
import math
from collections.abc import Iterable
from itertools import batched
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import BULK_MODULUS, Material

# CalculiX replaces any D below 1e-10, zero included, by one for a Poisson's ratio of 0.475.
_SMALLEST_D = 1e-10
_ABSENT_D = 1e30
_BULK_OVER_SHEAR = 1e4
_FIELDS_PER_LINE = 8
_ARRUDA_BOYCE = (1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750)


def toml_block(material: Material) -> str:
    """A [material] table that a case file in any folder can use as it stands."""
    model = material.model
    lines = ["[material]", f"model = {_quoted(str(model.path or model.name))}"]
    for name, value in material.values.items():
        lines.append(f"{name if name.isascii() else _quoted(name)} = {float(value)!r}")
    if material.fibres:
        lines.append(f"fibres = {[[float(x) for x in fibre] for fibre in material.fibres]}")
    return "\n".join(lines) + "\n"


def abaqus_card(material: Material) -> str | None:
    """A *MATERIAL block for Abaqus and CalculiX, or None if they lack the model."""
    v, bulk = material.values, _bulk_modulus(material)
    D = 2 / bulk
    keyword = "*HYPERELASTIC"
    notes = []
    match material.model.name:
        case "neo-hooke":
            option, data = "NEO HOOKE", [v["mu"] / 2, D]
        case "mooney-rivlin":
            option, data = "MOONEY-RIVLIN", [*_rivlin_constants(material), D]
        case "yeoh":
            option, data = "YEOH", [v["C10"], v["C20"], v["C30"], D, _ABSENT_D, _ABSENT_D]
        case "arruda-boyce":
            option, data = "ARRUDA-BOYCE", [v["mu"], v["lambda_m"], D]
        case "ogden":
            terms = _ogden_terms(material)
            option = f"OGDEN, N={len(terms)}"
            data = [*(x for term in terms for x in term), D, *[_ABSENT_D] * (len(terms) - 1)]
        case "holzapfel-gasser-ogden" if len(material.fibres) <= 3:
            keyword, count = "*ANISOTROPIC HYPERELASTIC", len(material.fibres)
            option = f"HOLZAPFEL, LOCAL DIRECTIONS={count}"
            data = [v["C10"], D, v["k1"], v["k2"], v["kappa"]]
            notes = [
                "Abaqus only. Give the section ORIENTATION=FIBRES, and put this before *MATERIAL:",
                f"*ORIENTATION, NAME=FIBRES, LOCAL DIRECTIONS={count}",
                "1., 0., 0., 0., 1., 0.",
                "3, 0.",
                *(_fields(fibre) for fibre in material.fibres),
            ]
        case _:
            return None
    if material.incompressible:
        notes += [
            f"Incompressible in hyperbar. D1 stands for a bulk modulus of {bulk:.4g}, because",
            "CalculiX reads D1 = 0 as a Poisson's ratio of 0.475. In Abaqus with hybrid elements,",
            "set every D to 0 for the exact model.",
        ]
    else:
        notes.append("D1 = 2/K. The volumetric energy equals hyperbar's to second order in J - 1.")
    if D < _SMALLEST_D:
        notes.append("CalculiX replaces a D1 this small: use a larger unit of stress, such as MPa.")
    lines = [f"** {note}" for note in notes]
    lines += [f"*MATERIAL, NAME={material.model.name.upper().replace('-', '_')}"]
    lines += [f"{keyword}, {option}", *map(_fields, batched(data, _FIELDS_PER_LINE))]
    return "\n".join(lines) + "\n"


def febio_card(material: Material) -> str | None:
    """A <material> element for FEBio 4, or None if it lacks the model."""
    v = material.values
    entries: dict[str, Any]
    notes = []
    match material.model.name:
        case "neo-hooke":  # FEBio's own "neo-Hookean" is a coupled energy
            kind, entries = "Mooney-Rivlin", _numbered("c", [v["mu"] / 2, 0.0])
        case "mooney-rivlin":
            kind, entries = "Mooney-Rivlin", _numbered("c", _rivlin_constants(material))
        case "veronda-westmann":
            kind, entries = "Veronda-Westmann", _numbered("c", [v["A"] / v["B"], v["B"]])
        case "yeoh":
            kind, entries = "Yeoh", _numbered("c", [v["C10"], v["C20"], v["C30"]])
        case "gent":
            kind, entries = "Gent", {"G": v["mu"], "Jm": v["Jm"]}
        case "arruda-boyce":
            kind, entries = "Yeoh", _numbered("c", _arruda_boyce_as_yeoh(material))
            notes.append("Arruda-Boyce, expanded exactly: FEBio's own uses other coefficients.")
        case "ogden":
            mu, alpha = zip(*_ogden_terms(material), strict=True)
            kind, entries = "Ogden", _numbered("c", 2 * np.array(mu)) | _numbered("m", alpha)
        case "holzapfel-gasser-ogden" if len(material.fibres) <= 2:
            kind, entries = "Holzapfel-Gasser-Ogden", _two_families(material)
        case _:
            return None
    if material.incompressible:
        notes.append("Incompressible in hyperbar; k is a penalty.")
    root = ElementTree.Element("material", id="1", name=material.model.name, type=kind)
    root.extend(ElementTree.Comment(f" {note} ") for note in notes)
    # Pressure model 0 is k/2 (ln J)², as here. It is not every material's default.
    _append(root, entries | {"k": _bulk_modulus(material), "pressure_model": 0})
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _bulk_modulus(material: Material) -> float:
    if not material.incompressible:
        return material.values.get(BULK_MODULUS, math.inf)
    shear = abs(moduli(material).shear) or 1.0
    # In pascals, give up a factor of ten at most to stay within what CalculiX reads.
    return max(min(_BULK_OVER_SHEAR * shear, 1 / _SMALLEST_D), _BULK_OVER_SHEAR / 10 * shear)


def _rivlin_constants(material: Material) -> list[float]:
    mu, nu = material.values["mu"], material.values["nu"]
    return [mu * nu / 2, mu * (1 - nu) / 2]


def _ogden_terms(material: Material) -> list[tuple[float, float]]:
    v = material.values
    return [(v[f"mu{n}"], v[f"alpha{n}"]) for n in (1, 2, 3) if f"mu{n}" in v]


def _arruda_boyce_as_yeoh(material: Material) -> Iterable[float]:
    mu, links = material.values["mu"], material.values["lambda_m"] ** 2
    in_I1 = np.polynomial.Polynomial([0, *(mu * c / links**i for i, c in enumerate(_ARRUDA_BOYCE))])
    return in_I1(np.polynomial.Polynomial([3, 1])).coef[1:]


def _two_families(material: Material) -> dict[str, Any]:
    """FEBio has two families at ±gamma from an axis; one family is two halves at gamma = 0."""
    v, first, last = material.values, np.array(material.fibres[0]), np.array(material.fibres[-1])
    last = last if first @ last >= 0 else -last
    axis, across = first + last, first - last
    gamma = math.degrees(math.atan2(np.linalg.norm(across), np.linalg.norm(axis)))
    if gamma < 1e-9:
        across = np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))])
    return {
        "c": 2 * v["C10"],
        "k1": v["k1"] * len(material.fibres) / 2,
        "k2": v["k2"],
        "kappa": v["kappa"],
        "gamma": gamma,
        "mat_axis": {"a": axis / np.linalg.norm(axis), "d": across / np.linalg.norm(across)},
    }


def _numbered(letter: str, values: Iterable[float]) -> dict[str, Any]:
    return {f"{letter}{number}": value for number, value in enumerate(values, start=1)}


def _append(parent: ElementTree.Element, entries: dict[str, Any]) -> None:
    for tag, value in entries.items():
        if isinstance(value, dict):
            _append(ElementTree.SubElement(parent, tag, type="vector"), value)
        else:
            numbers = np.atleast_1d(value).tolist()
            ElementTree.SubElement(parent, tag).text = ",".join(map(repr, numbers))


def _fields(values: Iterable[float]) -> str:
    """Short enough for CalculiX's fields of 20 characters, and eight for its line of 132."""
    return ", ".join(f"{value:.8E}" for value in values).replace(", -", ",-")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
