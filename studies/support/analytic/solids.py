"""Exact finite deformations of an incompressible Mooney-Rivlin solid (Rivlin, 1949)."""

import numpy as np


def tube_pressure(mu: float, inner: float, outer: float, inner_stretch: float) -> float:
    """The pressure that widens the bore of a tube of fixed length by `inner_stretch`."""
    outer_stretch = np.sqrt(1 + (inner / outer) ** 2 * (inner_stretch**2 - 1))
    inverse_squares = outer_stretch**-2 - inner_stretch**-2
    return float(mu * (np.log(inner_stretch / outer_stretch) + inverse_squares / 2))


def torsion_loads(mu: float, nu: float, radius: float, twist: float) -> tuple[float, float]:
    """Torque and axial force on a cylinder of fixed length; `twist` is in radians per length."""
    polar_moment = np.pi * radius**4 / 2
    return mu * twist * polar_moment, -mu * (1 - nu / 2) * twist**2 * polar_moment


def balloon_pressure(inner_stretch: float, ratio: float = 1.1) -> float:
    """Over μ, in a neo-Hookean sphere whose outer radius is `ratio` times its inner one."""
    outer_stretch = (1 + (inner_stretch**3 - 1) / ratio**3) ** (1 / 3)
    inner, outer = (1 / each + 1 / (4 * each**4) for each in (inner_stretch, outer_stretch))
    return 2 * (outer - inner)
