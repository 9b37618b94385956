"""Whether the supports leave the pressure of an incompressible body determined."""

import numpy as np

from hyperbar.errors import InputError
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.terms.base import Change


def check_not_enclosed(model: DiscreteModel) -> None:
    """An incompressible body whose whole surface is held has no way to find its pressure."""
    if "pressure" not in model.layout.extras:
        return
    if any(not region.material.incompressible for region in model.regions):
        return
    # The pressure elements are nodal, so equal entries make a uniform field.
    uniform = np.zeros(model.layout.size)
    uniform[model.layout.blocks["pressure"]] = model.length
    at_rest, change = np.zeros(model.layout.size), [Change(uniform)]
    push = model.assemble([lambda forces: model.solid.add_derivative(at_rest, forces, change)])
    # A face that slides or is rigid holds in another way, but leaves no room either.
    tight = np.zeros(model.layout.size)
    for boundary in model.conditions.problem.boundaries:
        if boundary.slide or (
            boundary.rigid and not (boundary.rigid.shifts or boundary.rigid.turns)
        ):
            tight[model.patches[boundary.name].dofs] = 1
    slack = model.masked(push.copy())
    slack.array[tight[model.rows] > 0] = 0.0
    if slack.norm() <= 1e-8 * push.norm():
        raise InputError(
            "the body is incompressible and fully enclosed by its supports, so its pressure is "
            "undetermined. Leave a face free to move, or give the material a bulk modulus K."
        )
