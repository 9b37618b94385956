import ufl

from hyperbar.materials import material


@material(coupled=True)
def compressible_neo_hooke(d, mu, lam):
    """FEBio's neo-Hookean material, with Lamé's constants."""
    return mu / 2 * (d.I1 - 3) - mu * ufl.ln(d.J) + lam / 2 * ufl.ln(d.J) ** 2
