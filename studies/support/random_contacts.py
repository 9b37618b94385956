"""Synthetic rubber parts that work by touching something, drawn at random and meshed by Gmsh.

Every third is in 3D: a sector of a part of revolution, or a slice of a long one.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from support.benchmark_cases import held
from support.forward_cases import Case
from support.meshing import (
    Drawing,
    combined,
    disc,
    extruded,
    polygon,
    rectangle,
    revolved,
    spline,
    write_mesh,
)
from support.rubbing_cases import moved, neo_hooke, plane

_SECTORS = {"bellows": 7, "dome": 10}
"""Degrees, for the parts that would otherwise be many cells wide. The rest have 20."""


@dataclass
class Section:
    """A problem in the plane. A tool is a plane, or a profile about the y axis."""

    parts: dict[str, Drawing]
    size: float
    is_round: bool
    tables: Case


def seal(rng: np.random.Generator, is_solid: bool) -> Section:
    """An O-ring is squeezed in its groove, and then pressed against the groove's side."""
    is_round, squeeze = not is_solid and rng.random() < 0.7, rng.uniform(0.1, 0.3)
    x, side = rng.uniform(5, 20) if is_round else 1.0, rng.uniform(1.25, 1.6)
    tools = [
        plane("floor", [x - 1 + is_round * rng.uniform(0, 0.1), 0], [1, 0]),
        plane("side", [0, -side], [0, 1]),
        plane("bore", [x + 1.2, 0], [-1, 0], displacement=[-0.2 - 2 * squeeze, 0]),
    ]
    fluid = {"on": "all", "name": "fluid", "pressure": 10 ** rng.uniform(-1, 0.3)}
    stages = [{"factors": {"bore": 1}}, {"factors": {"fluid": 1}}]
    tables = {"tool": tools, "boundary": [fluid | {"wets_from": [x, 1]}], "stage": stages}
    return Section({"ring": disc(x, 0, 1)}, rng.uniform(0.2, 0.3), is_round, tables)


def bumper(rng: np.random.Generator, is_solid: bool) -> Section:
    """A tapered stop, solid or bored, is bonded to its base and crushed by a plate."""
    height, top = rng.uniform(1, 2), rng.uniform(0.55, 0.9)
    bore = rng.choice([0, rng.uniform(0.1, 0.4) * top])
    rounding = rng.uniform(0.25, 0.45) * (top - bore)
    outline = [[bore, 0], [1, 0], [top, height], [bore, height]]
    part = polygon(outline, [0, 0, rounding, rounding * bool(bore)])
    travel = [0, -0.1 - rng.uniform(0.15, 0.4) * height]
    tables = {
        "boundary": [held("ymin", "x", "y")],
        "tool": [plane("plate", [0, height + 0.1], [0, -1], displacement=travel)],
    }
    return Section({"bumper": part}, rng.uniform(0.1, 0.16), True, tables)


def barb(rng: np.random.Generator, is_solid: bool) -> Section:
    """A barb is pushed into a hose, which is held at its far end."""
    wall, crest, length = rng.uniform(0.6, 1.2), rng.uniform(2.15, 2.4), rng.uniform(4, 5)
    nose, back = length - 0.5, length + rng.uniform(1.5, 2.2)
    points = [[2.05, 20], [2.05, back + 0.6], [crest, back], [1.85, nose], [0, nose]]
    tool = {"name": "barb", "profile": {"points": points, "radii": [0, 0.2, 0.6, 0.2, 0]}}
    hose = polygon([[2, 0], [2 + wall, 0], [2 + wall, length], [2, length]], [0, 0, 0, 0.25])
    tables = {
        "boundary": [held("ymin", "x", "y")],
        "tool": [tool | {"displacement": [0, -rng.uniform(2, 3.2)]}],
    }
    return Section({"hose": hose}, rng.uniform(0.22, 0.3), True, tables)


def punch(rng: np.random.Generator, is_solid: bool) -> Section:
    """A stiffer punch with a rounded edge is pressed into a pad; if it is long, dragged too."""
    is_round, depth, rounding = rng.random() < 0.5, rng.uniform(0.1, 0.35), rng.uniform(0.4, 0.9)
    left, gap = 0 if is_round else -1, rng.choice([0, 0.3])
    outline = [[left, gap], [1, gap], [1, gap + 1.2], [left, gap + 1.2]]
    parts = {"punch": polygon(outline, [-left * rounding, rounding, 0, 0])}
    parts["pad"] = rectangle(2.5 * left, -1.5, 3, 0)
    tables: Case = {
        "region": [{"on": "punch", "material": neo_hooke(10 ** rng.uniform(0, 2), 300)}],
        "boundary": [held("ymin", "x", "y"), moved("top", "ymax", x=0, y=-gap - depth)],
    }
    if not is_round:
        dragged = {"top": {"displacement": {"x": rng.uniform(0.2, 0.8)}}}
        tables["stage"] = [{"factors": {"top": 1}}, {"set": dragged}]
    return Section(parts, rng.uniform(0.18, 0.26), is_round, tables)


def ring(rng: np.random.Generator, is_solid: bool) -> Section:
    """Two plates flatten a tube with a waisted bore, until its walls press on each other."""
    wall = rng.uniform(0.1, 0.18)
    waist = rng.uniform(0.3, 0.5)
    closure = 2 * waist + rng.uniform(0.02, 0.12)
    tools = [
        plane("floor", [0, -1], [0, 1]),
        plane("lid", [0, 1], [0, -1], displacement=[0, -closure]),
    ]
    angles, mean = np.linspace(0, 2 * np.pi, 48, endpoint=False), (1 - wall + waist) / 2
    hole = (mean + (mean - waist) * np.cos(2 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    part = combined("cut", disc(0, 0, 1), spline(hole.T))
    return Section(
        {"tube": part}, rng.uniform(0.08, 0.12) * (1 + is_solid / 2), False, {"tool": tools}
    )


def dome(rng: np.random.Generator, is_solid: bool) -> Section:
    """A key's conical web snaps through, and the key then presses on its board."""
    web, rise, span = rng.uniform(0.16, 0.24), rng.uniform(0.9, 1.3), rng.uniform(1.5, 2)
    foot, top = 1.5 + span, 0.6 + rise
    outline = [[0, top - 0.8], [0.8, top - 0.8], [0.8, top], [1.5 - web, top], [foot - web, 0.6]]
    outline += [[foot - web, 0], [foot + 0.6, 0], [foot + 0.6, 0.6], [foot + 0.1, 0.6]]
    outline += [[1.6, top], [1.6, top + 1], [0, top + 1]]
    radii = [0, 0.15, 0.15, 0.3, 0.3, 0, 0, 0, 0.4, 0.4, 0.2, 0]
    travel = [0, -(top - 0.8) - rng.uniform(0.02, 0.1)]
    tables = {
        "boundary": [held("ymin", "x", "y")],
        "tool": [
            plane("board", [0, 0], [0, 1]),
            plane("finger", [0, top + 1], [0, -1], displacement=travel),
        ],
    }
    return Section({"key": polygon(outline, radii)}, web * rng.uniform(0.7, 0.9), True, tables)


def bellows(rng: np.random.Generator, is_solid: bool) -> Section:
    """Its folds are closed until they press on each other."""
    folds = 1 if is_solid else int(rng.integers(2, 4))
    bore, depth, wall = rng.uniform(3, 6), rng.uniform(1.6, 2.4), rng.uniform(0.3, 0.45)
    part, height = bellows_section(folds, bore, depth, wall, rng.uniform(1.1, 1.4))
    travel = height - rng.uniform(0.95, 1.05) * (2.6 * folds + 2.2) * wall
    tables = {"boundary": [held("ymin", "x", "y"), moved("top", "ymax", x=0, y=-travel)]}
    return Section({"bellows": part}, wall * rng.uniform(0.55, 0.7), True, tables)


def bellows_section(
    folds: int, bore: float, depth: float, wall: float, rise: float
) -> tuple[Drawing, float]:
    """A zigzag with rounded folds and straight cuffs, and its height."""
    cuff = 2 * wall
    middle = [[bore + depth * (n % 2), cuff + n * rise] for n in range(2 * folds + 1)]
    line = np.array([[bore, 0], *middle, [bore, 2 * cuff + 2 * folds * rise]])
    ways = np.diff(line, axis=0) / np.linalg.norm(np.diff(line, axis=0), axis=1, keepdims=True)
    before, after = np.vstack([ways[0], ways]), np.vstack([ways, ways[-1]])
    right = (before + after)[:, ::-1] * [1, -1] / (1 + np.sum(before * after, axis=1))[:, None]
    turns = np.sign(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
    radii = [abs(turns) * (0.9 + side * turns / 2) * wall for side in (1, -1)]
    outline = np.vstack([line + wall / 2 * right, (line - wall / 2 * right)[::-1]])
    return polygon(outline, [*radii[0], *radii[1][::-1]]), float(line[-1, 1])


FAMILIES = seal, bumper, barb, punch, ring, dome, bellows


def random_contact(seed: int, number: int, folder: Path, fine: float = 1.0) -> tuple[str, Case]:
    """Its family's name, and the case. `fine` divides the size of the cells."""
    rng, is_solid = np.random.default_rng([seed, number]), number % 3 == 2
    family = FAMILIES[number % len(FAMILIES)]
    section = family(rng, is_solid)
    materials = [
        neo_hooke(),
        neo_hooke(1.0, float(10 ** rng.uniform(1.5, 3))),
        {"model": "mooney-rivlin", "mu": 1.0, "nu": rng.uniform(0.6, 0.95), "K": 500.0},
    ]
    case = section.tables | {"material": materials[rng.integers(3)]}
    case["contact"] = {"friction": float(rng.choice([0, rng.uniform(0, 1)], p=[0.2, 0.8]))}
    path, size = folder / f"{seed}-{number}-{fine}.msh", section.size / fine
    if is_solid:
        return family.__name__, _in_3d(
            case, section, path, 1.6 * size, _SECTORS.get(family.__name__, 20)
        )
    meshed = partial(write_mesh, path, section.parts, size, 2, per_turn=round(12 * fine))
    try:
        mesh = meshed(rng.random() < 0.3)
    except Exception:  # Gmsh has no other class, and cannot fill every outline with quadrilaterals
        mesh = meshed(False)
    hypothesis = "axisymmetric" if section.is_round else "plane-strain"
    return family.__name__, case | {"mesh": {"file": mesh, "hypothesis": hypothesis}}


def _in_3d(case: Case, section: Section, path: Path, size: float, degrees: float) -> Case:
    def solid(value: Any, key: str = "") -> Any:
        if key == "profile":
            # The profile of a section has the body on its left, and so has that of a solid.
            return value | {"axis": [0, 1, 0]}
        if isinstance(value, dict):
            return {name: solid(each, name) for name, each in value.items()}
        is_vector = key in ("point", "normal", "displacement", "wets_from")
        if isinstance(value, list):
            return [*value, 0.0] if is_vector else [solid(each) for each in value]
        return value

    case, angle = solid(case), np.radians(degrees)
    for each in case.get("boundary", []):
        if "x" in each.get("displacement", ()):
            each["displacement"]["z"] = 0.0
    far = {"plane": {"point": [0, 0, 0], "normal": [-np.sin(angle), 0, np.cos(angle)]}}
    sides = [
        held("zmin", "z"),
        {"on": far, "slide": True} if section.is_round else held("zmax", "z"),
    ]
    parts = {
        name: revolved(each, degrees) if section.is_round else extruded(each, 3.2 * section.size)
        for name, each in section.parts.items()
    }
    mesh = write_mesh(path, parts, size, 3, per_turn=6)
    return case | {"mesh": {"file": mesh}, "boundary": [*sides, *case.get("boundary", [])]}
