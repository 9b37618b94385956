"""The stresses in a thick incompressible neo-Hookean tube, under pressure in plane strain."""

import numpy as np
from scipy.optimize import brentq


def tube_stresses(
    inner: float, outer: float, mu: float, pressure: float, radius: np.ndarray
) -> np.ndarray:
    """Radial, axial and hoop Cauchy stress, along a last axis, at each undeformed `radius`."""

    def radial(squared: np.ndarray | float, growth: float) -> np.ndarray:
        # With s the squared hoop stretch 1 + growth / R², equilibrium integrates to ln s − 1/s.
        own, outside = 1 + growth / squared, 1 + growth / outer**2
        return -mu / 2 * (np.log(own / outside) - 1 / own + 1 / outside)

    growth = brentq(lambda each: radial(inner**2, each) + pressure, 0, 1e4 * outer**2)
    hoop, stress = 1 + growth / radius**2, radial(radius**2, growth)
    return np.stack([stress, stress + mu * (1 - 1 / hoop), stress + mu * (hoop - 1 / hoop)], -1)
