"""The element types of Abaqus and CalculiX."""

import re

from hyperbar.errors import InputError
from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Contents, Shape
from hyperbar.mesh.formats.abaqus.keywords import Keyword

_SOLID = re.compile(r"(?:[A-Z]{0,2}C3D|Q3D|COH3D|GK3D|SC|CSS)(\d+)")
_SURFACE = re.compile(r"(?:CP[SE]G?|D?CG?AX|DC2D|S?F?M3D|[FR]3D|STRI|D?S)([34689])")
_LINE = re.compile(r"T[23]D([23])|B[23]([123])|R(?:2D|AX)2")
_SOLIDS = {4: shapes.TETRAHEDRON, 10: shapes.TETRAHEDRON, 5: shapes.PYRAMID, 13: shapes.PYRAMID}
_SOLIDS |= {6: shapes.WEDGE, 15: shapes.WEDGE} | dict.fromkeys((8, 20, 27), shapes.HEXAHEDRON)
_HYPOTHESES = {"CPE": "plane-strain", "CPS": "plane-stress", "CAX": "axisymmetric"}
_HYPOTHESES |= {"CGAX": "axisymmetric", "DCAX": "axisymmetric"}
_INERT = ("MASS", "ROTARYI", "HEATCAP", "DASHPOT", "SFM3D")
_UNLIKE_A_SOLID = {
    r"(AC|EC|FC)3D": "is a fluid element, but its cells are solved as solid ones. Delete them.",
    r"CPEG": "is generalised plane strain, but here the thickness cannot change. Mesh it in 3D.",
    r"CGAX": "can twist, but an axisymmetric model here cannot. If it twists, mesh it in 3D.",
}


def shape_of(keyword: Keyword) -> tuple[Shape, int] | None:
    """The shape and the number of nodes; nothing for springs, masses and the like."""
    name = keyword.required("TYPE").upper()
    if match := _SOLID.match(name):
        if (size := int(match[1])) not in _SOLIDS:
            raise InputError(f"{name} is not supported. Use C3D4, C3D10, C3D8, C3D20 or C3D27.")
        return _SOLIDS[size], size
    if match := _SURFACE.match(name):
        return shapes.TRIANGLE if match[1] in "36" else shapes.QUADRILATERAL, int(match[1])
    if match := _LINE.match(name):
        return shapes.LINE, int(match[1]) if match[1] else 3 if match[2] == "2" else 2
    if keyword.lines and len(keyword.lines[0].replace(",", " ").split()) > 4:
        raise InputError(
            f"the element type {name} is unknown, and leaving it out may leave a hole. Change it "
            "to a solid type (C3D4, C3D10, C3D8, C3D20; in 2D CPE, CPS or CAX), or delete it."
        )
    return None


def is_inert(name: str) -> bool:
    """Whether elements of this type have no stiffness."""
    return name.startswith(_INERT)


def is_marker(keyword: Keyword) -> bool:
    """Whether Gmsh wrote these for a surface or a curve. It picks types by their shape alone."""
    has_its_name = re.fullmatch(r"(Surface|Line)\d+", keyword.options.get("ELSET", ""))
    return bool(has_its_name and re.fullmatch(r"CPS\d|M3D9|T3D\d", keyword.options["TYPE"]))


def unlike_a_solid(name: str) -> str | None:
    return next((how for start, how in _UNLIKE_A_SOLID.items() if re.match(start, name)), None)


def read_hypothesis(contents: Contents, keywords: list[Keyword]) -> None:
    """Note what the types of a mesh of faces stand for: a 2D model of some kind, or a shell."""
    headings = [line for each in keywords if each.name == "HEADING" for line in each.lines]
    if any(line.startswith("written by meshio") for line in headings):
        return  # it picks types by their shape alone
    found: dict[str, str] = {}
    for keyword in keywords:
        name = keyword.options.get("TYPE", "").upper()
        if keyword.name != "ELEMENT" or not _SURFACE.match(name) or name.startswith("DC2D"):
            continue
        if is_marker(keyword):
            continue
        prefix = next((prefix for prefix in _HYPOTHESES if name.startswith(prefix)), None)
        if prefix is None:
            contents.not_plane = (
                f"{name} is a shell, membrane or rigid element, and those are not supported. Use "
                "solid elements (C3D), or for a 2D model CPE, CPS or CAX."
            )
        else:
            found.setdefault(_HYPOTHESES[prefix], name)
    if len(found) > 1:
        types = " and ".join(f"{name} ({meaning})" for meaning, name in found.items())
        contents.warnings.append(
            f"the mesh mixes the element types {types}, but one hypothesis holds for all cells. "
            "Mesh the model with one of them, or in 3D."
        )
    elif found:
        [contents.hypothesis] = found
