"""Answers to the gallery's problems that owe nothing to our solver."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize


def wall_energy(bore, axial, layers):
    """Per length of an incompressible tube with two families of helical fibres."""

    def density(R, C10, k1, k2, degrees):
        hoop = (bore**2 + (R**2 - layers[0][0] ** 2) / axial) / R**2
        share = np.cos(np.radians(degrees)) ** 2
        strain = max(share * hoop + (1 - share) * axial**2 - 1, 0)
        matrix = C10 * (hoop + axial**2 + 1 / (hoop * axial**2) - 3)
        return 2 * np.pi * R * (matrix + k1 / k2 * np.expm1(k2 * strain**2))

    return sum(quad(density, *layer[:2], args=layer[2:])[0] for layer in layers)


def inflated_tube(layers, pressure, axial=None):
    """The bore and the axial stretch of least potential energy. Free ends are closed.

    A layer is its two radii, C10, k1, k2 and the fibres' angle from the hoop direction.
    """

    def potential(x):
        bore, stretch = x[0], axial or x[1]
        return wall_energy(bore, stretch, layers) - pressure * np.pi * bore**2 * stretch

    start = [1.3 * layers[0][0]] + [1.0] * (axial is None)
    found = minimize(potential, start, method="Nelder-Mead", options={"xatol": 1e-7}).x
    return found[0], axial or found[1]


def mount_force(cells=48):
    """In FElupe, whose axis is x: half the rubber's height in bilinear cells, on a rigid plate."""
    import felupe

    mesh = felupe.Rectangle(b=(10, 20), n=(cells // 2 + 1, cells + 1))
    field = felupe.FieldContainer([felupe.FieldAxisymmetric(felupe.RegionQuad(mesh), dim=2)])
    solid = felupe.SolidBodyNearlyIncompressible(felupe.NeoHooke(mu=0.6), field, bulk=2000)
    x, radius = mesh.points.T
    plate = np.flatnonzero(np.isclose(x, 10))
    middle, axis = np.flatnonzero(x == 0), np.flatnonzero(radius == 0)
    fixed = np.unique(np.concatenate([2 * plate, 2 * plate + 1, 2 * middle, 2 * axis + 1]))
    free = np.setdiff1d(np.arange(2 * len(x)), fixed)
    for travel in np.linspace(0, -1.5, 5)[1:]:
        values = travel * np.isin(fixed, 2 * plate)
        felupe.newtonraphson(
            field, items=[solid], dof0=fixed, dof1=free, ext0=values, verbose=False
        )
    return solid.assemble.vector(field).toarray()[2 * plate].sum()
