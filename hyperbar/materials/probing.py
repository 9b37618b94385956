"""What trying an energy out shows about it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type
from ufl.classes import Constant, Determinant
from ufl.core.expr import Expr

from hyperbar.errors import InputError, located
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.modes import stretched
from hyperbar.materials.numeric import Differentiable, symbol
from hyperbar.materials.solid import Structure

_STRETCHES = np.array([1.13, 0.97, 1 / (1.13 * 0.97)])
_MOST_INFERRED = 12


@lru_cache(maxsize=64)
def check_energy(structure: Structure) -> None:
    """Refuse an energy that fails when called, or whose volumetric term would be lost."""
    model = structure.model
    energy, function, uses_volume = _traced(structure)
    if model.coupled or not (uses_volume or extract_type(energy, Determinant)):
        return
    scales = np.array([1.0, 1.05])
    values = _generic_values(structure)
    before, after = function.value([*np.outer(_STRETCHES, scales), scales**3, *values])[0]
    if not np.isclose(before, after, rtol=1e-9, atol=0):
        raise InputError(
            f"{model.name}: the energy depends on J, but is given only the volume-preserving part "
            "of the deformation, where J = 1. Put @material(coupled=True) above it (from "
            "hyperbar.materials import material), or leave J out and give K in the case."
        )


def with_stresses_marked(model: MaterialModel) -> MaterialModel:
    """Mark as stresses the fewest parameters that, doubled together, double the stress."""
    structure = Structure(model, tuple(model.parameters), ())
    count = len(structure.names)
    if not 0 < count <= _MOST_INFERRED or any(p.stress for p in model.parameters.values()):
        return model
    doubled = np.arange(2**count) >> np.arange(count)[:, None] & 1
    values = _generic_values(structure)[:, None] * (1 + doubled)
    function = _traced(structure)[1]
    states = [(*_STRETCHES, np.float64(1)), (*(1.02 * _STRETCHES**2), np.float64(1.02**3))]
    near, far = (function.value([*state, *values])[0] for state in states)
    with np.errstate(all="ignore"):
        work = far - near
        fits = np.flatnonzero(np.isclose(work / work[0], 2, rtol=1e-9))
    if not fits.size:
        return model
    chosen = doubled[:, min(fits, key=lambda column: doubled[:, column].sum())]
    marked = zip(model.parameters.items(), chosen, strict=True)
    return replace(model, parameters={n: replace(p, stress=bool(s)) for (n, p), s in marked})


def _generic_values(structure: Structure) -> np.ndarray:
    known = structure.model.parameters
    typical = [known[name].typical if name in known else 1.0 for name in structure.names]
    return np.array(typical) * (1.1 + 0.07 * np.sqrt(np.arange(len(typical))))


def _traced(structure: Structure) -> tuple[Expr, Differentiable, bool]:
    """The form's own energy as a function of three stretches, J and the parameters."""
    x, y, z, J = (symbol() for _ in range(4))
    parameters = {name: symbol() for name in structure.names}
    kinematics = stretched((x, y, z), J, structure.material().directions(parameters))
    model = structure.model
    energy = ufl.as_ufl(
        model.energy(kinematics, **{n: parameters.get(n) for n in model.parameters})
    )
    with located(model.name):
        function = Differentiable(energy, [x, y, z, J, *parameters.values()])
    return energy, function, J in extract_type(energy, Constant)
