"""The angle of the fibres in the x-y plane, as one more parameter of a fit."""

import math
from collections.abc import Sequence

import numpy as np

from hyperbar.materials.library import unit_fibres
from hyperbar.materials.model import MaterialModel, Parameter
from hyperbar.materials.solid import FIBRE_ANGLE, Fibres, Material


def default_fibres(model: MaterialModel) -> list[list[float]]:
    """Those that an angle alone stands for: a mirrored pair, or the model's own axes."""
    count = len(model.directions)
    return np.eye(3)[:count].tolist() if count else [[1.0, 0.0, 0.0]] * 2


def unturned(
    model: MaterialModel, fibres: Sequence[Sequence[float]]
) -> tuple[Fibres, tuple[int, ...], float]:
    """The fibres at an angle of zero, the sense in which each turns, and their angle as given.

    The angle is the first family's. A family that mirrors it goes on doing so, and any other
    turns with it.
    """
    given = unit_fibres(model, fibres)
    x, y, z = given[0]
    mirrors = np.abs(np.array(given) @ [[x, x], [-y, -y], [z, -z]]).max(axis=1) > 1 - 1e-6
    senses = [1, *(-1 if mirror and not model.directions else 1 for mirror in mirrors[1:])]
    angle = math.degrees(math.atan2(y, x))
    back = Material(model, {FIBRE_ANGLE: -angle}, given, tuple(senses)).with_fixed_fibres()
    folded = (angle + 90) % 180 - 90
    return back.fibres, tuple(senses), abs(folded) if -1 in senses else folded


def angle_parameter(turning: Sequence[int]) -> Parameter:
    if -1 in turning:
        return Parameter(typical=40.0, starts=(0.0, 90.0), within=(0.0, 90.0))
    return Parameter(typical=40.0, starts=(-90.0, 90.0), within=(-180.0, 180.0))
