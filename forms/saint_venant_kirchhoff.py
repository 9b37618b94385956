from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, FebioCard, Kinematics, material
from hyperbar.materials.pieces import POISSON, YOUNG, lame

NOTE = "Exact in CalculiX under NLGEOM. In Abaqus it agrees only at small strains."


@material(
    coupled=True,
    ranked=False,
    E=YOUNG,
    poisson=POISSON,
    abaqus=lambda E, poisson: AbaqusCard("*ELASTIC", [E, poisson], NOTE),
    febio=lambda E, poisson: FebioCard("isotropic elastic", {"E": E, "v": poisson}),
)
def saint_venant_kirchhoff(d: Kinematics, E: Expr, poisson: Expr) -> Expr:
    """Hooke's law in the Green strain G, for large rotations with small strains.

        W = λ/2 (tr G)² + μ G : G

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("saint-venant-kirchhoff", "uniaxial", [1.2], E=10, poisson=0.3).round(4)
    array([2.64])
    """
    lam, mu = lame(E, poisson)
    x, y = d.I1 - 3, d.I2 - 3
    return (lam + 2 * mu) / 8 * x**2 + mu * (x - y / 2)
