"""The O-ring in FElupe: bilinear cells with a constant pressure, between four rigid planes."""

from typing import Any

import felupe
import numpy as np

from support.contact_cases import GROOVE

_SUBSTEPS = 12


def seal_forces(grid: Any, mu: float, bulk: float, across: int = 4) -> tuple[float, float]:
    """The radial forces of the groove and the bore. Each cell of `grid` is split up."""
    floor, bore, side = GROOVE.values()
    # FElupe's axis is x. Each plane starts clear of the ring, and has a point of its own.
    normals = np.array([[0, 1], [0, -1], [1, 0], [-1, 0]], dtype=float)
    starts = np.array([[0, 9.99], [0, 13.01], [-side, 11], [side, 11]])
    travel = np.array([[0, floor - 9.99], [0, bore - 13.01], [0, 0], [0, 0]])
    pieces = felupe.Rectangle(a=(-1, -1), b=(1, 1), n=across + 1)
    basis = np.array([felupe.BiQuadraticQuad().function(each) for each in pieces.points])
    placed = (basis @ grid.points[grid.cells][..., 1::-1]).reshape(-1, 2)
    cells = pieces.cells[:, ::-1] + len(basis) * np.arange(len(grid.cells))[:, None, None]
    ring = felupe.Mesh(placed, cells.reshape(-1, 4), "quad").merge_duplicate_points(decimals=6)
    mesh = felupe.Mesh(np.vstack([ring.points, starts]), ring.cells, "quad")
    mesh.points_without_cells = mesh.points_without_cells[:0]
    field = felupe.FieldContainer([felupe.FieldAxisymmetric(felupe.RegionQuad(mesh), dim=2)])
    solid = felupe.SolidBodyNearlyIncompressible(felupe.NeoHooke(mu=mu), field, bulk=bulk)
    count = len(ring.points)
    rim = np.flatnonzero(np.hypot(ring.points[:, 0], ring.points[:, 1] - 11.5) > 1.499)
    planes = [
        felupe.ContactRigidPlane(field, rim, count + number, normal, multiplier=2e4)
        for number, normal in enumerate(normals)
    ]
    middle = np.flatnonzero(abs(ring.points[:, 0]) < 1e-9)
    fixed = np.concatenate([2 * middle, np.arange(2 * count, 2 * count + 8)])
    free = np.setdiff1d(np.arange(2 * count + 8), fixed)
    for step in range(1, _SUBSTEPS + 1):
        values = np.concatenate([0.0 * middle, travel.ravel() * step / _SUBSTEPS])
        felupe.newtonraphson(
            field,
            items=[solid, *planes],
            dof0=fixed,
            dof1=free,
            ext0=values,
            maxiter=40,
            tol=1e-7,
            verbose=False,
        )
    forces = [
        each.assemble.vector(field).toarray().reshape(-1, 2)[count:].sum(0) for each in planes
    ]
    return float(forces[0][1]), float(forces[1][1])
