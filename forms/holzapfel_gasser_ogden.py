import numpy as np
import ufl
from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, FebioCard, Kinematics, Parameter, material


def abaqus(C10: float, k1: float, k2: float, kappa: float, fibres: tuple) -> AbaqusCard | None:
    keyword = f"*ANISOTROPIC HYPERELASTIC, HOLZAPFEL, LOCAL DIRECTIONS={len(fibres)}"
    card = AbaqusCard(keyword, [C10, "D1", k1, k2, kappa], "Abaqus only.", volumetric="simo-taylor")
    return card if len(fibres) <= 3 else None


def febio(C10: float, k1: float, k2: float, kappa: float, fibres: tuple) -> FebioCard | None:
    """FEBio has two families at ±gamma from an axis; one family is two halves at gamma = 0."""
    if len(fibres) > 2:
        return None
    first, last = np.array(fibres[0]), np.array(fibres[-1])
    last = last if first @ last >= 0 else -last
    axis, across = first + last, first - last
    gamma = np.degrees(np.arctan2(np.linalg.norm(across), np.linalg.norm(axis)))
    if gamma < 1e-9:
        across = np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))])
    axes = {"a": axis / np.linalg.norm(axis), "d": across / np.linalg.norm(across)}
    entries = {"c": 2 * C10, "k1": k1 * len(fibres) / 2, "k2": k2, "kappa": kappa}
    return FebioCard("Holzapfel-Gasser-Ogden", entries | {"gamma": gamma, "mat_axis": axes})


@material(
    fibred=True,
    C10=Parameter(stress=True, typical=0.25, starts=(0.01, 2.0), above=0.0),
    k1=Parameter(stress=True, typical=0.5, starts=(0.01, 100.0), within=(0.0, float("inf"))),
    k2=Parameter(typical=0.5, starts=(0.01, 100.0), above=0.0),
    kappa=Parameter(typical=0.1, starts=(0.0, 1 / 3), within=(0.0, 1 / 3)),
    abaqus=abaqus,
    febio=febio,
)
def holzapfel_gasser_ogden(d: Kinematics, C10: Expr, k1: Expr, k2: Expr, kappa: Expr = 0.0) -> Expr:
    """A neo-Hookean matrix with families of dispersed fibres that bear only tension.

        W = C10 (Ī₁ − 3) + k₁/(2k₂) Σ [exp(k₂ ⟨E⟩²) − 1],   E = κ (Ī₁ − 3) + (1 − 3κ)(Ī₄ − 1)

    ⟨E⟩ = max(E, 0), as in Abaqus. κ runs from 0 (aligned, the default) to 1/3 (isotropic).

    >>> from hyperbar.materials import nominal_stress
    >>> tissue = dict(C10=0.5, k1=1, k2=0.1, fibres=[[1, 0, 0]])
    >>> nominal_stress("holzapfel-gasser-ogden", "uniaxial", [0.5, 2.0], **tissue).round(4)
    array([-3.5   , 31.2652])
    """
    strains = (kappa * (d.I1 - 3) + (1 - 3 * kappa) * (I4 - 1) for I4 in d.I4)
    # The margin keeps round-off from deciding whether the fibres are stiff at rest.
    taut = (ufl.conditional(ufl.gt(E, 1e-13), E, 0.0) for E in strains)
    return C10 * (d.I1 - 3) + k1 / (2 * k2) * sum(ufl.exp(k2 * E**2) - 1 for E in taut)
