"""The block cases in FElupe, on the same mesh.

Hexahedra get our Q2/DP1. Tetrahedra get FElupe's Taylor-Hood pair, which has fewer unknowns.
"""

import time
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import felupe
import numpy as np
import tensortrax.math as tm

from support.forward_cases import MATERIALS, Block, Case

_BULK_MODULUS = 1e7  # FElupe has no exactly incompressible solid


class Outcome(NamedTuple):
    tip: np.ndarray
    """NaN if it failed."""
    iterations: int
    seconds: float


def linear_solver() -> Any:
    module = "pypardiso" if find_spec("pypardiso") else "scipy.sparse.linalg"
    return import_module(module).spsolve


def _veronda_westmann(C: Any, A: float, B: float) -> Any:
    shape = tm.linalg.det(C) ** (-1 / 3) * C
    I1 = tm.trace(shape)
    I2 = (I1**2 - tm.trace(shape @ shape)) / 2
    return A / B * (tm.exp(B * (I1 - 3)) - 1) - A / 2 * (I2 - 3)


def _material(values: Case) -> Any:
    if values["model"] == "veronda-westmann":
        return felupe.Hyperelastic(_veronda_westmann, A=values["A"], B=values["B"])
    mu, nu = values["mu"], values["nu"]
    return felupe.Hyperelastic(felupe.mooney_rivlin, C10=mu * nu / 2, C01=mu * (1 - nu) / 2)


def _fields(grid: Any) -> Any:
    mesh = felupe.Mesh(grid.points, grid.cells, grid.cell_type)
    if grid.cell_type == "tetra10":
        return felupe.FieldsMixed(felupe.RegionQuadraticTetra(mesh), n=3)
    region = felupe.RegionTriQuadraticHexahedron(mesh)
    # The linear tetrahedron's shape functions span the linear polynomials on any cell.
    linear = felupe.Region(mesh.dual(points_per_cell=4), felupe.Tetra(), region.quadrature, False)
    duals = felupe.Field(linear), felupe.Field(linear, values=1.0)
    return felupe.FieldContainer([felupe.Field(region, dim=3), *duals])


def _nodal_loads(block: Block, region: Any) -> np.ndarray:
    def gathered(integrand: np.ndarray) -> np.ndarray:
        return np.bincount(region.mesh.cells.T.ravel(), (integrand * region.dV).sum(axis=1).ravel())

    # By the divergence theorem, ∫ ∂N/∂x dV is a node's share of the end face.
    areas = gathered(region.dhdX[:, 0]) * np.isclose(region.mesh.x, 2)
    return np.outer(areas, block.traction) + np.outer(gathered(region.h), [block.body_force, 0, 0])


def solve_block(block: Block, grid: Any, substeps: int) -> Outcome:
    fields = _fields(grid)
    if block.support == "slide":
        supports = felupe.dof.symmetry(fields[0])
    else:
        supports = {"clamp": felupe.Boundary(fields[0], fx=0)}
    material = felupe.NearlyIncompressible(_material(MATERIALS[block.material]), _BULK_MODULUS)
    load = felupe.PointLoad(fields, np.arange(len(grid.points)))
    items, full_load = (
        [felupe.SolidBody(material, fields), load],
        _nodal_loads(block, fields.region),
    )
    fixed, free = felupe.dof.partition(fields, supports)
    held = {"dof0": fixed, "dof1": free, "ext0": felupe.dof.apply(fields, supports, fixed)}
    solver, iterations, start = linear_solver(), 0, time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            for step in range(1, substeps + 1):
                load.update(full_load * step / substeps)
                # Only the last substep needs to be accurate.
                tolerance = 1e-8 if step == substeps else 1e-2
                iterations += felupe.newtonraphson(
                    fields, items=items, solver=solver, tol=tolerance, verbose=False, **held
                ).iterations
        tip = fields[0].values[np.argmin(np.linalg.norm(grid.points - [2, 1, 1], axis=1))]
    except ValueError:  # its word for a failure to converge
        tip = np.full(3, np.nan)
    return Outcome(tip, iterations, time.perf_counter() - start)
