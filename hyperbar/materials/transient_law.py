"""What `transient` needs of an energy in one mode, as programs with exact derivatives."""

from dataclasses import dataclass
from functools import lru_cache

import ufl
from ufl.core.expr import Expr

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.modes import Axes, motion, stretched
from hyperbar.materials.numeric import Differentiable, symbol
from hyperbar.materials.solid import Structure


@dataclass(frozen=True)
class Law:
    lateral: int
    components: int
    """How many of C the test can change."""
    virgin: Differentiable
    work: Differentiable
    """h : C, by the lateral strains and the loaded axes."""
    steady: Differentiable | None
    """U, by the same."""


@lru_cache(maxsize=64)
def law_of(structure: Structure, is_whole: bool, mode: str, axes: Axes, creeps: bool) -> Law:
    material = structure.material()
    parameters = {name: symbol() for name in structure.names}
    fibres = [ufl.as_matrix(axes) * fibre for fibre in material.directions(parameters)]
    moved = motion(material, mode, fibres)
    whole = moved.kinematics
    seen = whole if is_whole or material.incompressible else whole.isochoric
    C, changes, changed = _changed(seen, moved.driven[0] if mode == "simple-shear" else None, mode)
    energy = material.model_energy(changed if is_whole else changed.isochoric, parameters)
    free = [*moved.lateral, *moved.driven[: 2 if mode == "biaxial" else 1]]
    state, h = [*moved.driven, *moved.lateral], [symbol() for _ in C]
    unknown = state if creeps else moved.lateral
    symbols, varied = [*state, *parameters.values()], [*unknown, *parameters.values()]
    work = sum(a * b for a, b in zip(h, C, strict=True))
    steady = material.volumetric_energy(whole.J, parameters)
    if material.model.coupled and not is_whole:
        steady = material.model_energy(whole, parameters) - material.model_energy(seen, parameters)
    return Law(
        len(moved.lateral),
        len(C),
        Differentiable(energy, [*changes, *symbols], changes, varied),
        Differentiable(work, [*h, *state], free, unknown),
        None
        if is_whole or material.incompressible
        else Differentiable(steady, symbols, free, varied),
    )


def _changed(
    d: Kinematics, shear: Expr | None, mode: str
) -> tuple[list[Expr], list[Expr], Kinematics]:
    """The components of C that the test can change, a change of each, and the state with those."""
    if shear is not None:
        xy, yy = changes = [symbol(), symbol()]
        height = ufl.sqrt(1 + yy - xy * (2 * shear + xy))
        F = ufl.as_matrix([[1, shear + xy, 0], [0, height, 0], [0, 0, 1]])
        return [shear, 1 + shear**2], changes, Kinematics.of(F, d.fibres)
    # The two sides of an isotropic bar are alike.
    C = [each**2 for each in d.stretches[: 2 if mode == "uniaxial" and not d.fibres else 3]]
    changes = [symbol() for _ in C]
    x, y, *others = (ufl.sqrt(a + b) for a, b in zip(C, changes, strict=True))
    z = others[0] if others else y
    return C, changes, stretched((x, y, z), x * y * z, d.fibres)
