"""W = μ/2 (I₁ − 3) + Λ/4 (J² − 1) − (Λ/2 + μ) ln J, from Schröder et al. (2021)."""

from ufl import ln

from hyperbar.materials import material


@material(coupled=True)
def cook_energy(d, mu, lame):
    return mu / 2 * (d.I1 - 3) + lame / 4 * (d.J**2 - 1) - (lame / 2 + mu) * ln(d.J)
