"""W = μ/2 (I₁ − 3 − 2 ln J) + Λ/2 (J − 1)², from Schröder et al. (2021)."""

from ufl import ln

from hyperbar.materials import material


@material(coupled=True)
def block_energy(d, mu, lame):
    return mu / 2 * (d.I1 - 3 - 2 * ln(d.J)) + lame / 2 * (d.J - 1) ** 2
