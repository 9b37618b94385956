"""The workspace in which a stage is solved."""

from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.terms.penalty import UNYIELDING
from hyperbar.fem.terms.rigid_face import RigidFace
from hyperbar.solvers.linear.protocol import LinearSolver
from hyperbar.solvers.workspace import Workspace


class StageWorkspace(Workspace):
    def __init__(self, model: DiscreteModel, linear: LinearSolver) -> None:
        super().__init__(model, linear)
        self.first_solution: PETSc.Vec | None = None
        """The first solve of a load step gives the stiffness at its start, for nothing."""
        # Links that are dragged along swamp the right side, and a rough solve would see only them.
        drags = any(isinstance(each, RigidFace) and each.shift.any() for each in model.terms)
        self._tightening = 1 / UNYIELDING if drags else 1.0

    def back_solve(
        self, right_side: PETSc.Vec, forcing_term: float = 0.0, linear: LinearSolver | None = None
    ) -> PETSc.Vec:
        solution = super().back_solve(right_side, forcing_term * self._tightening, linear)
        if self.first_solution is None:
            self.first_solution = solution.copy()
        return solution
