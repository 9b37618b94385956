"""Slender, thin and bonded parts, as dicts for `hyperbar.solve`."""

from collections.abc import Iterator
from pathlib import Path

from support.forward_cases import CLAMPED, POLYURETHANE, Case

RUBBER = {"model": "neo-hooke", "mu": 0.8}


def stiff(contrast: float) -> Case:
    """A metal, with a Poisson's ratio of 0.3, that many times as stiff as the rubber."""
    return {"model": "neo-hooke", "mu": 0.8 * contrast, "K": 1.7 * contrast}


def cantilever(length: float, load: float) -> Case:
    """Of unit depth and width. `load` is PL²/EI."""
    traction = [0, 0, load * (3 * POLYURETHANE["mu"] / 12) / length**2]
    return {
        "mesh": {"box": {"size": [length, 1, 1], "cells": [20, 1, 1]}},
        "material": POLYURETHANE,
        "boundary": [{"on": "xmin", "displacement": CLAMPED}, {"on": "xmax", "traction": traction}],
        "probe": [{"name": "tip", "at": [length, 0.5, 0.5]}],
    }


def arm(contrast: float) -> Case:
    """A stiff arm on a rubber hinge, which turns by about 60°."""
    metal = {"on": {"box": {"lower": [8, 0, 0], "upper": [40, 4, 4]}}, "material": stiff(contrast)}
    return {
        "mesh": {"box": {"size": [40, 4, 4], "cells": [10, 1, 1]}},
        "material": RUBBER,
        "region": [metal],
        "boundary": [
            {"on": "xmin", "displacement": CLAMPED},
            {"on": "xmax", "traction": [0, 0, -0.02]},
        ],
        "probe": [{"name": "tip", "at": [40, 2, 2]}],
    }


def pad(contrast: float) -> Case:
    """A rubber pad under a bonded plate, pressed and sheared by about its own height."""
    metal = {"on": {"box": {"lower": [0, 0, 3], "upper": [12, 6, 4]}}, "material": stiff(contrast)}
    return {
        "mesh": {"box": {"size": [12, 6, 4], "cells": [4, 2, 4]}},
        "material": RUBBER,
        "region": [metal],
        "boundary": [
            {"on": "zmin", "displacement": CLAMPED},
            {"on": "zmax", "traction": [0.7, 0, -0.2]},
        ],
        "probe": [{"name": "tip", "at": [12, 6, 4]}],
    }


def dome(slenderness: float, hypothesis: str = "solid") -> Case:
    """A clamped plate of span 2, square or round, inflated until it rises by about 0.5."""
    depth, pressure = 2 / slenderness, 0.8 / slenderness
    if hypothesis == "axisymmetric":
        mesh = {"rectangle": {"size": [1, depth], "cells": [24, 1]}, "hypothesis": hypothesis}
        sides = [{"on": "xmax", "displacement": {"x": 0, "y": 0}}]
        sides.append({"on": "ymin", "pressure": pressure})
    else:
        mesh = {"box": {"size": [1, 1, depth], "cells": [6, 6, 1]}}
        sides = [{"on": f"{axis}min", "displacement": {axis: 0}} for axis in "xy"]
        sides += [{"on": f"{axis}max", "displacement": CLAMPED} for axis in "xy"]
        sides.append({"on": "zmin", "pressure": pressure})
    centre = [0, 0] if hypothesis == "axisymmetric" else [0, 0, 0]
    probes = [{"name": "tip", "at": centre}]
    return {"mesh": mesh, "material": RUBBER, "boundary": sides, "probe": probes}


def pull(bulk: float) -> Case:
    """A cube of tetrahedra between two clamps, pulled to three times its length."""
    return {
        "mesh": {"box": {"size": [1, 1, 1], "cells": [3, 3, 3], "cell": "tetrahedron"}},
        "material": {"model": "neo-hooke", "mu": 1.0, "K": bulk},
        "boundary": [
            {"on": "xmin", "displacement": CLAMPED},
            {"on": "xmax", "displacement": CLAMPED | {"x": 2.0}},
        ],
        "probe": [{"name": "tip", "at": [0.5, 1, 1]}],
    }


def inserted_block(folder: Path, cell_size: float) -> Case:
    """A clamped block of unstructured tetrahedra with a steel pin in it, pulled and bent."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", cell_size)
    gmsh.option.setNumber("Mesh.MeshSizeMin", cell_size)
    shapes = gmsh.model.occ
    block, pin = shapes.addBox(0, 0, 0, 2, 1, 1), shapes.addCylinder(1.2, 0, 0.5, 0, 1, 0, 0.25)
    pieces, (_, (steel,)) = shapes.fragment([(3, block)], [(3, pin)])
    shapes.synchronize()
    gmsh.model.addPhysicalGroup(3, [steel[1]], name="steel")
    gmsh.model.addPhysicalGroup(3, [tag for _, tag in pieces if tag != steel[1]], name="rubber")
    gmsh.model.mesh.generate(3)
    gmsh.write(path := str(folder / f"insert-{cell_size}.msh"))
    gmsh.finalize()
    return {
        "mesh": {"file": path},
        "material": RUBBER,
        "region": [{"on": "steel", "material": stiff(1e5)}],
        "boundary": [
            {"on": "xmin", "displacement": CLAMPED},
            {"on": "xmax", "traction": [0.5, 0, 0.2]},
        ],
        "probe": [{"name": "tip", "at": [2, 1, 1]}],
    }


def parts() -> Iterator[tuple[str, str, Case]]:
    """The family, the member and the case."""
    for length in (10, 100, 1000):
        for load in (1, 3, 10):
            yield "cantilever", f"{length}:1, PL²/EI = {load}", cantilever(length, load)
    for name, build in (("stiff arm", arm), ("sheared pad", pad)):
        for contrast in (1e2, 1e3, 1e5, 1e7):
            yield name, f"contrast {contrast:g}", build(contrast)
    for hypothesis in ("solid", "axisymmetric"):
        for slenderness in (10, 100, 1000):
            yield "dome", f"{hypothesis}, {slenderness}:1", dome(slenderness, hypothesis)
    for bulk in (5, 11, 50, 1e3, 1e6):
        yield "pulled tetrahedra", f"K = {bulk:g}", pull(bulk)
