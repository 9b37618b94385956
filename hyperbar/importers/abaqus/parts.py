"""Which of a deck's elements are the deformable body, and what kind of model they make."""

import re

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import finite
from hyperbar.importers.abaqus.index import Index
from hyperbar.importers.body import CELLS, NODES, Body
from hyperbar.importers.model import Table
from hyperbar.mesh.formats.abaqus.elements import is_inert, is_marker

_SOLID = re.compile(r"(C3D|CPE|CPS|CAX)\d+[RHIMSV]*")
_HYPOTHESES = {"CPE": "plane-strain", "CPS": "plane-stress", "CAX": "axisymmetric"}


def body_of(index: Index) -> tuple[Body, Table, np.ndarray]:
    """With the keys of its [mesh], and whether each element can be incompressible in Abaqus."""
    assembly, findings = index.assembly, index.findings
    has_section, is_rigid = (_marked(index, name) for name in ("SOLIDSECTION", "RIGIDBODY"))
    deforms, is_hybrid = np.zeros((2, len(is_rigid)), bool)
    families, start = dict[str, str](), 0
    for keyword, block in assembly.elements:
        kind, own = (
            keyword.options["TYPE"].upper(),
            slice(start, start + (len(block.nodes) if block else 0)),
        )
        start, solid = own.stop, _SOLID.fullmatch(kind)
        if is_inert(kind) or not keyword.lines or (block and is_rigid[own].all()):
            continue
        if block and is_marker(keyword) and not has_section[own].any():
            continue
        if not (solid and block):
            findings.refuse(
                keyword.place, f"{kind} elements are not supported. Use C3D, CPE, CPS or CAX."
            )
            continue
        if not (has_section | is_rigid)[own].all():
            label = block.labels[(has_section | is_rigid)[own].argmin()]  # type: ignore[index]
            findings.refuse(
                keyword.place, f"element {label} has no material. Give it a *SOLID SECTION."
            )
        deforms[own], is_hybrid[own] = ~is_rigid[own], "H" in kind or solid[1] == "CPS"
        families.setdefault(solid[1], keyword.place)
    if len(families) > 1:
        reason = f"the deck mixes {' and '.join(families)} elements. Use one of these kinds."
        findings.refuse(list(families.values())[1], reason)
    if len(families) != 1:
        findings.check()
    blocks = [block for _, block in assembly.elements if block]
    body = Body(assembly.points, assembly.labels, blocks, deforms)
    for kind, own_kind, is_own in (("NSET", NODES, body.has_node), ("ELSET", CELLS, deforms)):
        for name, members in index.sets.named(kind):
            if is_own[members].any() and not name.rpartition(".")[2].startswith("_"):
                body.named(own_kind, name, members)
    return body, _mesh_keys(index, _HYPOTHESES.get(next(iter(families)))), is_hybrid


def _marked(index: Index, name: str) -> np.ndarray:
    """The elements of these cards. A rigid set of nodes makes rigid those that it holds whole."""
    marked = np.zeros(index.sets.count("ELSET"), bool)
    for card in index.all(name, refused=True):
        options = card.keyword.options
        with index.findings.card(card.keyword.place):
            if "ELSET" in options:
                marked[index.members("ELSET", card, options["ELSET"])] = True
            is_held = np.zeros(len(index.assembly.points), bool)
            for key in options.keys() & {"NSET", "PINNSET", "TIENSET"}:
                is_held[index.members("NSET", card, options[key])] = True
            if is_held.any():
                blocks = (block for _, block in index.assembly.elements if block)
                marked |= np.concatenate([is_held[each.nodes].all(axis=1) for each in blocks])
    return marked


def _mesh_keys(index: Index, hypothesis: str | None) -> Table:
    if hypothesis is None:
        return {}
    table: Table = {"hypothesis": hypothesis}
    first = None
    for card in index.all("SOLIDSECTION") if hypothesis != "axisymmetric" else ():
        with index.findings.card(card.keyword.place):
            thickness = finite((card.keyword.lines or [""])[0], 1)[0] or 1.0
            if thickness != (first := first or thickness):
                raise InputError("the sections differ in thickness. Give all one, or mesh in 3D.")
            table |= {"thickness": thickness} if thickness != 1 else {}
    return table
