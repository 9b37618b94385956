import ufl
from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material


@material(
    directions=["fibre"],
    C=Parameter(stress=True, typical=0.5, starts=(0.05, 5.0), above=0.0),
    bf=Parameter(typical=8.0, starts=(0.5, 50.0), above=0.0),
    bt=Parameter(typical=2.0, starts=(0.5, 50.0), above=0.0),
    bfs=Parameter(typical=4.0, starts=(0.5, 50.0), above=0.0),
)
def guccione(d: Kinematics, C: Expr, bf: Expr, bt: Expr, bfs: Expr) -> Expr:
    """Guccione's transversely isotropic myocardium, in the Green strain E with axis 1 the fibre.

        W = C/2 (exp Q − 1),   Q = bf E₁₁² + bt (E₂₂² + E₃₃² + 2E₂₃²) + 2 bfs (E₁₂² + E₁₃²)

    >>> from hyperbar.materials import nominal_stress
    >>> muscle = dict(C=2, bf=8, bt=2, bfs=4, fibres=[[1, 0, 0]])
    >>> nominal_stress("guccione", "uniaxial", [1.1], **muscle).round(4)
    array([2.2006])
    """
    # Sums of squared components of E, from the invariants: no axes across the fibre are needed.
    whole = (d.I1**2 - 2 * d.I2 - 2 * d.I1 + 3) / 4
    along = (d.I4[0] - 1) ** 2 / 4
    shear = (d.I5[0] - d.I4[0] ** 2) / 4
    Q = bf * along + bt * (whole - along - 2 * shear) + 2 * bfs * shear
    return C / 2 * (ufl.exp(Q) - 1)
