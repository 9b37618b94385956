"""A user's material: the modulus falls for good as the peak of the energy grows."""

import ufl

from hyperbar.materials import material


@material(history={"peak": 0.0, "dissipated": 0.0})
def energy(d, old, dt, mu, scale):
    virgin = mu / 2 * (d.I1 - 3)
    peak = ufl.max_value(old.peak, virgin)
    left = ufl.exp(-peak / scale)
    lost = scale * (1 - left) - left * peak
    return left * virgin + lost, {"peak": peak, "dissipated": lost}
