"""How a mesh of one, two or three dimensions stands for a solid body."""

from hyperbar.fem.hypotheses.axisymmetric import Axisymmetric
from hyperbar.fem.hypotheses.bar import Bar
from hyperbar.fem.hypotheses.base import Hypothesis
from hyperbar.fem.hypotheses.plane_strain import PlaneStrain
from hyperbar.fem.hypotheses.plane_stress import PlaneStress
from hyperbar.fem.hypotheses.solid import FullSolid

HYPOTHESES: dict[str, type[Hypothesis]] = {
    each.name: each for each in (Bar, PlaneStrain, PlaneStress, Axisymmetric, FullSolid)
}

__all__ = ["HYPOTHESES", "Hypothesis"]
