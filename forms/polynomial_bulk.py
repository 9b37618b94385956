from math import prod
from typing import Any

import ufl
from ufl.core.expr import Expr

from hyperbar.materials import Kinematics, Parameter, material

POWERS = {f"D{n}": 2 * n for n in range(1, 7)}
KNOWN: dict[str, Any] = dict.fromkeys(POWERS, Parameter(above=0.0, optional=True))


@material(
    coupled=True,
    part_only=True,
    ranked=False,
    **KNOWN,
    refuses=lambda **values: None if any(values.values()) else "give a compressibility, as D1.",
)
def polynomial_bulk(d: Kinematics, **compressibilities: Expr) -> Expr:
    """The volumetric series of Abaqus, with any of its six terms. The bulk modulus is 2/D1.

        W = Σ (J − 1)^(2i) / Dᵢ

    >>> from hyperbar.materials import nominal_stress
    >>> nominal_stress("polynomial-bulk", "volumetric", [0.5], D1=0.1, D2=0.5).round(4)
    array([-11.])
    """
    given = {POWERS[name]: D for name, D in compressibilities.items() if D is not None}
    return sum((prod([d.J - 1] * power) / D for power, D in given.items()), ufl.zero())
