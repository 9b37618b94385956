import ufl
from ufl.core.expr import Expr

from hyperbar.materials import AnsysCard, FebioCard, Kinematics, Parameter, material


@material(
    mu=Parameter(stress=True, starts=(0.1, 10.0), above=0.0),
    Jm=Parameter(typical=200.0, starts=(1.0, 2000.0), above=0.0),
    ansys=lambda mu, Jm: AnsysCard("GENT", [mu, Jm, "D1"], volumetric="simo-taylor"),
    febio=lambda mu, Jm: FebioCard("Gent", {"G": mu, "Jm": Jm}),
)
def gent(d: Kinematics, mu: Expr, Jm: Expr) -> Expr:
    """Gent's solid with shear modulus μ, which locks as Ī₁ − 3 nears Jm.

        W = −μ Jm/2 ln(1 − (Ī₁ − 3)/Jm)

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("gent", "uniaxial", [2.0, 4.0], mu=1, Jm=10).round(4)
    array([2.1875,    nan])
    """
    # Through the root, the stress too is undefined past locking, so no solver can settle there.
    return -mu * Jm * ufl.ln(ufl.sqrt(1 - (d.I1 - 3) / Jm))
