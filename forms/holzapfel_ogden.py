from math import inf

import ufl
from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material

STIFFNESS = Parameter(stress=True, typical=1.0, starts=(0.01, 100.0), within=(0.0, inf))
STIFFENING = Parameter(typical=5.0, starts=(0.5, 50.0), above=0.0)


@material(
    directions=["fibre", "sheet"],
    a=Parameter(stress=True, typical=0.5, starts=(0.01, 2.0), above=0.0),
    b=STIFFENING,
    a_f=STIFFNESS,
    b_f=STIFFENING,
    a_s=STIFFNESS,
    b_s=STIFFENING,
    a_fs=STIFFNESS,
    b_fs=STIFFENING,
)
def holzapfel_ogden(
    d: Kinematics,
    a: Expr,
    b: Expr,
    a_f: Expr,
    b_f: Expr,
    a_s: Expr,
    b_s: Expr,
    a_fs: Expr,
    b_fs: Expr,
) -> Expr:
    """Holzapfel and Ogden's orthotropic myocardium. Fibres and sheets bear only tension.

        W = a/2b [exp(b (Ī₁ − 3)) − 1] + Σ aᵢ/2bᵢ [exp(bᵢ ⟨Ī₄ᵢ − 1⟩²) − 1]   (i = f, s)
            + a_fs/2b_fs [exp(b_fs Ī₈²) − 1]

    >>> from hyperbar.materials import nominal_stress
    >>> muscle = dict(a=1, b=1, a_f=4, b_f=1, a_s=2, b_s=1, a_fs=1, b_fs=1)
    >>> axes = [[1, 0, 0], [0, 1, 0]]
    >>> nominal_stress("holzapfel-ogden", "shear-fs", [0.5], axes, **muscle).round(4)
    array([2.3485])
    """
    # The margin keeps round-off from deciding whether the fibres are stiff at rest.
    fibre, sheet = (ufl.conditional(ufl.gt(I4, 1 + 1e-13), I4 - 1, 0.0) for I4 in d.I4[:2])
    terms = (a, b, d.I1 - 3), (a_f, b_f, fibre**2), (a_s, b_s, sheet**2), (a_fs, b_fs, d.I8**2)
    return sum(size / (2 * rate) * (ufl.exp(rate * strain) - 1) for size, rate, strain in terms)
