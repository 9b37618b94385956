from ufl.core.expr import Expr

from hyperbar.materials import AbaqusCard, AnsysCard, FebioCard, Kinematics, Parameter, material


@material(
    C10=Parameter(stress=True, typical=0.5, starts=(0.05, 5.0), above=0.0),
    C20=Parameter(stress=True, typical=-0.005, starts=(-0.05, 0.05)),
    C30=Parameter(stress=True, typical=1e-4, starts=(1e-6, 1e-2)),
    abaqus=lambda C10, C20, C30: AbaqusCard(
        "*HYPERELASTIC, YEOH", [C10, C20, C30, "D1", "D2", "D3"]
    ),
    ansys=lambda C10, C20, C30: AnsysCard("YEOH", [C10, C20, C30, "D1", "D2", "D3"], 3),
    febio=lambda C10, C20, C30: FebioCard.polynomial([C10, C20, C30]),
)
def yeoh(d: Kinematics, C10: Expr, C20: Expr, C30: Expr) -> Expr:
    """Yeoh's cubic, with shear modulus 2 C10.

        W = C10 (Ī₁ − 3) + C20 (Ī₁ − 3)² + C30 (Ī₁ − 3)³

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("yeoh", "uniaxial", [2.0], C10=0.5, C20=-0.01, C30=0.001).round(4)
    array([1.652])
    """
    x = d.I1 - 3
    return x * (C10 + x * (C20 + x * C30))
