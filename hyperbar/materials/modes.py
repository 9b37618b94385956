"""The deformation in each homogeneous test. The load is along the test's x; z is free."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from numpy.typing import ArrayLike
from ufl.core.expr import Expr

from hyperbar.errors import InputError, unknown
from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.numeric import Array, symbol
from hyperbar.materials.solid import Material

STANDARD_MODES = ("uniaxial", "equibiaxial", "pure-shear", "simple-shear")
VOLUME_MODES = ("confined-compression", "volumetric")
SHEAR_MODES = tuple(f"shear-{pair}" for pair in ("fs", "fn", "sf", "sn", "nf", "ns"))
"""Simple shear in the fibre, sheet and normal axes. The first is stretched, along the second."""
MODES = (*STANDARD_MODES, "biaxial", *VOLUME_MODES, *SHEAR_MODES)

type Axes = tuple[tuple[float, ...], ...]
"""The x, y and z of a test, as unit vectors in the material's coordinates."""
ALIGNED: Axes = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@dataclass(frozen=True)
class Motion:
    kinematics: Kinematics
    driven: list[Expr]
    """What the machine prescribes. The energy's derivatives by these are nominal stresses."""
    lateral: list[Expr]
    """Logarithmic strains that settle where the energy is stationary; ln J comes first."""


def check_mode(material: Material, mode: str) -> None:
    if mode not in MODES:
        raise InputError(unknown("mode", mode, MODES))
    if material.model.bar_only and mode != "uniaxial":
        raise InputError(
            f"the model '{material.model.name}' describes a bar, so it has no {mode} response. "
            "Choose another, such as neo-hooke."
        )
    if material.incompressible and mode in VOLUME_MODES:
        raise InputError(f"an incompressible material has no {mode} response. Give it K.")


def plain_mode(material: Material, mode: str, axes: Axes) -> tuple[str, Axes]:
    """The same test as a mode that `motion` knows, in axes that matter only to fibres."""
    check_mode(material, mode)
    if mode in SHEAR_MODES:
        return "simple-shear", shear_axes(material, mode)
    return mode, axes if material.fibres else ALIGNED


def axes_from(first: ArrayLike, second: ArrayLike | None = None) -> Axes:
    """Right-handed axes with x along `first`, and y as near to `second` as it can be."""
    x = np.divide(first, np.linalg.norm(first))
    # Failing that, y lies in the x-y plane if it can.
    for hint in (second if second is not None else x, np.cross([0, 0, 1], x), [0, 1, 0]):
        z = np.cross(x, np.asarray(hint))
        if np.linalg.norm(z) > 1e-9 * np.linalg.norm(hint):
            break
    z /= np.linalg.norm(z)
    return tuple(tuple(axis.tolist()) for axis in (x, np.cross(z, x), z))


def shear_axes(material: Material, mode: str) -> Axes:
    """The axes in which one of the six shear modes is a simple shear."""
    if not material.fibres:
        return ALIGNED
    own = axes_from(*material.with_fixed_fibres().fibres[:2])
    stretched, sliding = (own["fsn".index(letter)] for letter in mode[-2:])
    return axes_from(sliding, stretched)


def motion(material: Material, mode: str, fibres: Sequence[Expr]) -> Motion:
    """`fibres` are in the test's axes."""
    x, one = symbol(), ufl.as_ufl(1.0)
    if mode == "simple-shear":
        return Motion(_sheared(x, fibres), [x], [])
    if mode == "volumetric":
        return Motion(stretched((x ** (1 / 3),) * 3, x, fibres), [x], [])
    if mode == "confined-compression":
        return Motion(stretched((x, one, one), x, fibres), [x], [])
    lateral = [] if material.incompressible else [symbol()]
    J = ufl.exp(lateral[0]) if lateral else one
    if mode != "uniaxial":
        y = symbol()
        return Motion(stretched((x, y, J / (x * y)), J, fibres), [x, y], lateral)
    y = z = ufl.sqrt(J / x)
    if fibres:
        lateral.append(symbol())
        y, z = y * ufl.exp(lateral[-1]), z * ufl.exp(-lateral[-1])
    return Motion(stretched((x, y, z), J, fibres), [x], lateral)


def stretched(stretches: tuple[Expr, ...], J: Expr, fibres: Sequence[Expr]) -> Kinematics:
    """Three stretches along the axes, whose product is `J`."""
    x, y, z = (stretch * stretch for stretch in stretches)
    I4 = tuple(f[0] ** 2 * x + f[1] ** 2 * y + f[2] ** 2 * z for f in fibres)
    F = ufl.diag(ufl.as_vector(stretches))
    return Kinematics(F, x + y + z, x * y + y * z + z * x, J, I4, stretches, tuple(fibres))


def _sheared(shear: Expr, fibres: Sequence[Expr]) -> Kinematics:
    F, one = ufl.as_matrix([[1, shear, 0], [0, 1, 0], [0, 0, 1]]), ufl.as_ufl(1.0)
    I4 = tuple((f[0] + shear * f[1]) ** 2 + f[1] ** 2 + f[2] ** 2 for f in fibres)
    stretch = shear / 2 + ufl.sqrt(1 + shear**2 / 4)
    invariant = 3 + shear**2
    return Kinematics(F, invariant, invariant, one, I4, (stretch, 1 / stretch, one), tuple(fibres))


def driven_values(mode: str, deformation: ArrayLike) -> list[Array]:
    """A value of each of the motion's driven symbols for each point of a test."""
    amount = np.asarray(deformation, dtype=float)
    if mode == "biaxial":
        return list(amount.reshape(-1, 2).T)
    amount = amount.reshape(-1)
    if mode == "equibiaxial":
        return [amount, amount]
    return [amount, np.ones_like(amount)] if mode == "pure-shear" else [amount]
