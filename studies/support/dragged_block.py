"""FEBio's block that is pressed and dragged on a rigid floor, in plain DOLFINx.

It is a unit square in plane strain, of the compressible neo-Hookean solid with E = 1 and ν = 0.
The frame moves with its top. The floor is a penalty, along which the block always slips.
"""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem, geometry, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI

PRESS, DRAG = 0.4, 3.0
_STEPS, _PENALTY = 80, 1e3
_NEWTON = {"ksp_type": "preonly", "pc_type": "lu", "snes_linesearch_type": "none"}


def dragged(
    points: Any, cells: int, degree: int, friction: float, spring: float
) -> tuple[float, Any]:
    """The share of the motion that small steps reach, and then the displacements of `points`.
    The floor's shear is `spring` times the slip, up to Coulomb's limit."""
    square = mesh.create_unit_square(MPI.COMM_SELF, cells, cells, mesh.CellType.quadrilateral)
    space = fem.functionspace(square, ("Lagrange", degree, (2,)))
    u, v = fem.Function(space), ufl.TestFunction(space)
    share, top = fem.Constant(square, 0.0), fem.Constant(square, np.zeros(2))
    F = ufl.Identity(2) + ufl.grad(u)
    energy = (ufl.inner(F, F) - 2) / 4 - ufl.ln(ufl.det(F)) / 2
    touches = ufl.And(ufl.lt(ufl.SpatialCoordinate(square)[1], 1e-9), ufl.le(u[1], 0))
    pressure = ufl.conditional(touches, -_PENALTY * u[1], 0)
    shear = ufl.min_value(friction * pressure, spring * (DRAG * share + u[0]))
    residual = ufl.derivative(energy * ufl.dx(degree=2 * degree + 1), u, v)
    residual += (shear * v[0] - pressure * v[1]) * ufl.ds(degree=2 * degree + 1)
    held = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[1], 1))
    bcs = [fem.dirichletbc(top, held, space)]
    problem = NonlinearProblem(
        residual, u, bcs=bcs, petsc_options_prefix="dragged_", petsc_options=_NEWTON
    )
    for step in range(1, _STEPS + 1):
        u.x.array[1::2] -= PRESS / _STEPS * space.tabulate_dof_coordinates()[:, 1]
        share.value, top.value[1] = step / _STEPS, -PRESS * step / _STEPS
        problem.solve()
        if problem.solver.getConvergedReason() <= 0:
            return (step - 1) / _STEPS, None
    points = np.pad(points, [(0, 0), (0, 1)])
    near = geometry.compute_collisions_points(geometry.bb_tree(square, 2), points)
    inside = geometry.compute_colliding_cells(square, near, points)
    return 1.0, u.eval(points, inside.array[inside.offsets[:-1]]) + np.array([DRAG, 0])
