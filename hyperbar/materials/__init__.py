"""What a material is. A form file needs only the names exported here."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hyperbar.materials.exports import AbaqusCard, AnsysCard, FebioCard
from hyperbar.materials.history import mean_decay
from hyperbar.materials.homogeneous import response
from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.library import load_model, make_material
from hyperbar.materials.model import Parameter, material

__all__ = ["AbaqusCard", "AnsysCard", "FebioCard", "Kinematics", "Parameter", "material"]
__all__ += ["mean_decay", "nominal_stress"]


def nominal_stress(
    model: str,
    mode: str,
    deformation: ArrayLike,
    /,
    fibres: Sequence[Sequence[float]] = (),
    **values: float,
) -> np.ndarray:
    """The stress of a built-in model or a form file in a homogeneous test."""
    solid = make_material(load_model(model), values, fibres)
    return response(solid, mode).stress(deformation, solid.values)
