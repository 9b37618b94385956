"""W = μ/2 (Ī₁ − 3) + K/4 (J² − 1 − 2 ln J), the energy of deal.II's Cook's membrane."""

from ufl import ln

from hyperbar.materials import material


@material(coupled=True)
def plane_cook_energy(d, mu, K):
    return mu / 2 * (d.isochoric.I1 - 3) + K / 4 * (d.J**2 - 1 - 2 * ln(d.J))
