import numpy as np
import ufl
from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, FebioCard, Kinematics, Parameter, material
from hyperbar.materials.pieces import YOUNG

RATIO = Parameter(typical=0.25, starts=(0.0, 0.45))
SHEAR = Parameter(stress=True, starts=(0.1, 10.0), above=0.0)


def abaqus(**values: float) -> AbaqusCard:
    note = "Exact in CalculiX under NLGEOM. In Abaqus it agrees only at small strains."
    keyword = "*ELASTIC, TYPE=ENGINEERING CONSTANTS"
    return AbaqusCard(keyword, list(values.values()), note, has_axes=True)


def febio(
    nu12: float, nu13: float, nu23: float, G13: float, fibres: tuple, **same: float
) -> FebioCard:
    renamed = {"G31": G13, "v12": nu12, "v23": nu23, "v31": nu13 * same["E3"] / same["E1"]}
    axes = {"a": fibres[0], "d": fibres[1]}
    return FebioCard("orthotropic elastic", {**same, **renamed, "mat_axis": axes})


def refuses(E1: float, E2: float, E3: float, nu12: float, nu13: float, nu23: float) -> str | None:
    compliance = [[1 / E1, 0, 0], [-nu12 / E1, 1 / E2, 0], [-nu13 / E1, -nu23 / E2, 1 / E3]]
    if np.linalg.eigvalsh(compliance)[0] > 0:
        return None
    return (
        "these Poisson's ratios make it unstable at rest. Check their order: nu12 is the "
        "contraction along axis 2 under a pull along axis 1."
    )


@material(
    coupled=True,
    ranked=False,
    directions=["first", "second"],
    E1=YOUNG,
    E2=YOUNG,
    E3=YOUNG,
    nu12=RATIO,
    nu13=RATIO,
    nu23=RATIO,
    G12=SHEAR,
    G13=SHEAR,
    G23=SHEAR,
    abaqus=abaqus,
    febio=febio,
    refuses=refuses,
)
def orthotropic_saint_venant_kirchhoff(
    d: Kinematics,
    E1: Expr,
    E2: Expr,
    E3: Expr,
    nu12: Expr,
    nu13: Expr,
    nu23: Expr,
    G12: Expr,
    G13: Expr,
    G23: Expr,
) -> Expr:
    """Orthotropic Hooke's law in the Green strain e, with Abaqus's engineering constants.

        W = ½ Σ Dᵢⱼ eᵢᵢ eⱼⱼ + 2 (G12 e₁₂² + G13 e₁₃² + G23 e₂₃²),   (D⁻¹)ᵢⱼ = −νᵢⱼ/Eᵢ or 1/Eᵢ

    >>> from hyperbar.materials import nominal_stress
    >>> wood = dict(E1=10, E2=2, E3=1, nu12=0.3, nu13=0.2, nu23=0.4, G12=1, G13=1, G23=0.5)
    >>> model, axes = "orthotropic-saint-venant-kirchhoff", [[0, 1, 0], [1, 0, 0]]
    >>> nominal_stress(model, "uniaxial", [1.2], axes, **wood).round(4)
    array([0.528])
    """
    # Axes that were typed to a few digits are slightly skew, which would strain it at rest.
    first, normal = d.fibres[0], ufl.cross(*d.fibres[:2])
    third = normal / ufl.sqrt(ufl.dot(normal, normal))
    moved = [d.F * axis for axis in (first, ufl.cross(third, first), third)]
    normals = ufl.as_vector([(ufl.dot(each, each) - 1) / 2 for each in moved])
    s12, s13, s23 = -nu12 / E1, -nu13 / E1, -nu23 / E2
    compliance = ufl.as_matrix([[1 / E1, s12, s13], [s12, 1 / E2, s23], [s13, s23, 1 / E3]])
    shears = (G12, 0, 1), (G13, 0, 2), (G23, 1, 2)
    sheared = sum(G * ufl.dot(moved[i], moved[j]) ** 2 for G, i, j in shears)
    return (ufl.dot(normals, ufl.inv(compliance) * normals) + sheared) / 2
