import ufl

from hyperbar.materials import material


@material(coupled=True)
def coupled(d, mu, lam):
    return mu / 2 * (d.I1 - 3 - 2 * ufl.ln(d.J)) + lam / 2 * (d.J - 1) ** 2
