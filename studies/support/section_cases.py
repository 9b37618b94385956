"""Plane and axisymmetric problems with known answers, and parts meshed in both 2D and 3D."""

from pathlib import Path

from scipy.optimize import brentq

from support.analytic.solids import tube_pressure
from support.benchmark_cases import FORMS, Comparison, Solve, held, probed
from support.forward_cases import Case

ODEN = {"model": "mooney-rivlin", "mu": 200.0, "nu": 0.8}  # C10 = 80, C01 = 20
RUBBER = {"model": "neo-hooke", "mu": 1.0}


def ring(size: list[float], cells: list[int], radius: float = 0.0) -> Case:
    rectangle = {"size": size, "cells": cells, "origin": [radius, 0]}
    return {"rectangle": rectangle, "hypothesis": "axisymmetric"}


def meshed(path: Path, script: str) -> str:
    """Second-order cells from a Gmsh script."""
    import gmsh

    path.with_suffix(".geo").write_text(
        f"{script}\nMesh.RecombineAll = 1; Mesh.ElementOrder = 2;\n"
    )
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(path.with_suffix(".geo")))
    gmsh.model.mesh.generate(3)
    gmsh.write(str(path.with_suffix(".msh")))
    gmsh.finalize()
    return str(path.with_suffix(".msh"))


def quadrangle(corners: list[tuple[float, float]], cells: list[int], growth: list[float]) -> str:
    """Cells grow by a factor from the first corner towards the second, and towards the fourth."""
    points = "".join(f"Point({n}) = {{{x}, {y}, 0}};" for n, (x, y) in enumerate(corners, 1))
    return f"""{points}
        Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{4, 3}}; Line(4) = {{1, 4}};
        Curve Loop(1) = {{1, 2, -3, -4}}; Plane Surface(1) = {{1}};
        Transfinite Curve{{1, 3}} = {cells[0] + 1} Using Progression {growth[0]};
        Transfinite Curve{{2, 4}} = {cells[1] + 1} Using Progression {growth[1]};
        Transfinite Surface{{1}}; Recombine Surface{{1}};"""


def thick_cylinder(solve: Solve, folder: Path) -> Comparison:
    sides = [held("ymin", "y"), held("ymax", "y"), {"on": "xmin", "pressure": 150.0}]
    moved = probed(solve, [7, 0], mesh=ring([11.625, 1], [10, 1], 7), material=ODEN, boundary=sides)
    stretch = brentq(lambda each: tube_pressure(200, 7, 18.625, each) - 150, 1, 5)
    return [("Oden's cylinder: widening of the bore", moved[0], 7 * (stretch - 1))]


def cook(solve: Solve, folder: Path) -> Comparison:
    script = quadrangle([(0, 44), (0, 0), (48, 44), (48, 60)], [16, 24], [1.2, 1.15])
    moved = probed(
        solve,
        [48, 52],
        mesh={"file": meshed(folder / "cook", script), "hypothesis": "plane-strain"},
        material={"model": str(FORMS / "plane_cook_energy.py"), "mu": 0.4225, "K": 0.91542},
        boundary=[held("xmin", "x", "y"), {"on": "xmax", "traction": [0, 0.0625]}],
    )
    return [("Cook's membrane: rise of the edge's middle", moved[1], 14.74)]


def inflated_plate(solve: Solve, folder: Path) -> Comparison:
    rises = {4: 2.25, 24: 6.2, 38: 10.9}
    pin = held({"box": {"lower": [7.5, 0.25], "upper": [7.5, 0.25]}}, "x", "y")
    case = {
        "mesh": ring([7.5, 0.5], [15, 2]),
        "material": ODEN,
        "boundary": [pin, {"name": "air", "on": "ymin", "pressure": 1.0}],
        "stage": [{"name": str(each), "factors": {"air": each}} for each in rises],
        "probe": [{"name": "centre", "at": [0, 0.25]}],
    }
    return [
        (
            f"Oden's plate: rise at {name}",
            end["probes"]["centre"]["displacement"][1],
            rises[int(name)],
        )
        for name, end in solve(case).stages.items()
    ]


def bonded_disc(solve: Solve, folder: Path) -> Comparison:
    """The upper half of a disc of radius 10 and thickness 1, so of shape factor 5."""
    sides = [held("ymin", "y"), {"on": "ymax", "displacement": {"x": 0.0, "y": -0.5e-5}}]
    found = solve({"mesh": ring([10, 0.5], [40, 4]), "material": RUBBER, "boundary": sides})
    modulus = -found.reactions["ymax"][1] / found.areas["ymax"] / 1e-5
    return [("bonded disc: modulus in compression", modulus, 3 * (1 + 2 * 5**2))]


KNOWN = (thick_cylinder, cook, inflated_plate, bonded_disc)


def tube(folder: Path, level: int, sectors: int = 0) -> Case:
    """Half the length of a tube bonded at its ends and inflated; a quarter of it in 3D."""
    growth = 2 ** (1 / level)
    script = quadrangle([(1, 0), (2, 0), (2, 3), (1, 3)], [2 * level, 4 * level], [growth] * 2)
    sides = [{"on": "bore", "pressure": 0.5}, held("ymax", "y")]
    if not sectors:
        script += 'Physical Curve("bore") = {4}; Physical Surface("all") = {1};'
        mesh = {"file": meshed(folder / "tube", script), "hypothesis": "axisymmetric"}
        sides.append(held("ymin", "x", "y"))
    else:
        script += f"""
            made[] = Extrude {{{{0, -1, 0}}, {{0, 0, 0}}, Pi / 2}}
                {{ Surface{{1}}; Layers{{{sectors}}}; Recombine; }};
            Physical Surface("bore") = {{made[5]}}; Physical Volume("all") = {{made[1]}};"""
        mesh = {"file": meshed(folder / "tube", script)}
        sides += [held("ymin", *"xyz"), held("xmin", "x"), held("zmin", "z")]
    probe = {"name": "point", "at": [1, 3, 0][: 3 if sectors else 2]}
    return {"mesh": mesh, "material": RUBBER, "boundary": sides, "probe": [probe]}


def disc(folder: Path, level: int, sectors: int = 0) -> Case:
    """Half the height of a bonded disc pressed by a tenth; a quarter of it in 3D."""
    growth, top = 1.6 ** (1 / level), {"x": 0.0, "y": -0.05}
    if not sectors:
        script = quadrangle(
            [(2, 0.5), (0, 0.5), (0, 0), (2, 0)], [5 * level, 2 * level], [growth] * 2
        )
        mesh = {"file": meshed(folder / "disc", script), "hypothesis": "axisymmetric"}
        sides = [{"on": "ymax", "displacement": top}]
    else:
        heights = [(growth**n - 1) / (growth ** (2 * level) - 1) for n in range(1, 2 * level + 1)]
        mesh = {"file": meshed(folder / "disc", _quarter_disc(level, sectors, growth, heights))}
        sides = [{"on": "ymax", "displacement": top | {"z": 0.0}}]
        sides += [held("xmin", "x"), held("zmin", "z")]
    probe = {"name": "point", "at": [1, 0, 0][: 3 if sectors else 2]}
    return {
        "mesh": mesh,
        "material": RUBBER,
        "boundary": [*sides, held("ymin", "y")],
        "probe": [probe],
    }


def _quarter_disc(level: int, sectors: int, growth: float, heights: list[float]) -> str:
    """A square at the axis, and two blocks between it and the rim."""
    corners = [(0, 0), (0.6, 0), (0.5, 0.5), (0, 0.6), (2, 0), (2**0.5, 2**0.5), (0, 2)]
    points = "".join(f"Point({n}) = {{{x}, 0.5, {z}}};" for n, (x, z) in enumerate(corners, 1))
    layers = f"{{{', '.join(['1'] * len(heights))}}}, {{{', '.join(map(str, heights))}}}"
    return f"""{points}
        Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}};
        Line(5) = {{5, 2}}; Line(6) = {{6, 3}}; Line(7) = {{7, 4}};
        Circle(8) = {{5, 1, 6}}; Circle(9) = {{6, 1, 7}};
        Curve Loop(1) = {{1, 2, 3, 4}}; Curve Loop(2) = {{-5, 8, 6, -2}};
        Curve Loop(3) = {{-6, 9, 7, -3}};
        Plane Surface(1) = {{1}}; Plane Surface(2) = {{2}}; Plane Surface(3) = {{3}};
        Transfinite Curve{{1:4, 8, 9}} = {sectors // 2 + 1};
        Transfinite Curve{{5:7}} = {4 * level + 1} Using Progression {growth};
        Transfinite Surface{{1:3}}; Recombine Surface{{1:3}};
        Extrude {{0, -0.5, 0}} {{ Surface{{1:3}}; Layers{{{layers}}}; Recombine; }}
        Physical Volume("all") = {{1:3}};"""
