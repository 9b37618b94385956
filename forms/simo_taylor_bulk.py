import ufl
from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material


@material(coupled=True, part_only=True, ranked=False, K=Parameter(stress=True, above=0.0))
def simo_taylor_bulk(d: Kinematics, K: Expr) -> Expr:
    """The volumetric term of Simo and Taylor, with bulk modulus K. In Abaqus, D = 2/K.

        W = K/2 [(J² − 1)/2 − ln J]

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("simo-taylor-bulk", "volumetric", [0.5], K=10).round(4)
    array([-7.5])
    """
    return K / 2 * ((d.J**2 - 1) / 2 - ufl.ln(d.J))
