"""What the terms report of forces and motions, by the names of their boundaries and tools."""

from collections import defaultdict

from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Balance

type Vectors = dict[str, Array]


def driving_forces(model: DiscreteModel, forces: PETSc.Vec) -> Vectors:
    """What holds each prescribed displacement, from `model.forces`. Linear in `forces`."""
    return _driving_forces(model, model.balance(forces))


def mean_displacements(model: DiscreteModel, x: PETSc.Vec) -> Vectors:
    """With the travel of each tool. Linear in x."""
    state, dimension = model.layout.local(x), model.layout.dimension
    means = {name: patch.mean(state)[:dimension] for name, patch in model.patches.items()}
    travels = ((str(term.name), term.travel(state)) for term in model.external)
    return means | {name: each for name, each in travels if each is not None and name not in means}


def resultants(model: DiscreteModel) -> dict[str, Vectors]:
    """At `model.x`, by the quantities of `Readings`. Terms of one name add up."""
    at = model.balance(model.forces(model.x))
    found: dict[str, Vectors] = defaultdict(dict, reactions=_driving_forces(model, at))
    found["mean_displacements"] = mean_displacements(model, model.x)
    for term in model.external:
        for quantity, value in term.readings(at).items():
            own, name = found[quantity], str(term.name)
            own[name] = own[name] + value if name in own else value
    # The columns of curve.csv keep this order: rigid faces have the first moments, and last loads.
    rigid, loads = found["rotations"], found["applied_forces"]
    moments = found["moments"] if model.hypothesis.turns else {}
    found["moments"] = dict(sorted(moments.items(), key=lambda item: item[0] not in rigid))
    found["applied_forces"] = dict(sorted(loads.items(), key=lambda item: item[0] in rigid))
    return found


def _driving_forces(model: DiscreteModel, at: Balance) -> Vectors:
    forces = ((str(term.name), term.driving_force(at)) for term in model.external)
    return {name: force for name, force in forces if force is not None}
