"""Where a fitted material should be stable: in every standard mode, as far as the data go."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.homogeneous import Stresses
from hyperbar.labdata.measures import is_shear
from hyperbar.materials.homogeneous import response
from hyperbar.materials.modes import STANDARD_MODES, VOLUME_MODES
from hyperbar.materials.solid import Material
from hyperbar.materials.stability import Interval, unstable_at, unstable_ranges


def reach_of(tests: Sequence[Stresses]) -> float:
    """The greatest stretch that a test prescribes, where a compression to 1/λ counts as λ."""
    reach = 1.0
    for test in tests:
        amount = test.deformation
        strains = np.arcsinh(amount / 2) if is_shear(test.mode) else np.log(amount)
        reach = max(reach, np.exp(np.abs(strains).max() / (3 if test.mode == "volumetric" else 1)))
    return float(reach)


def mode_limits(material: Material, reach: float) -> dict[str, Interval]:
    """Equibiaxial compression to λ^(−1/2) is uniaxial tension to λ, so it goes no further."""
    shear, stretches = reach - 1 / reach, (1 / reach, reach)
    spans = [stretches, (reach**-0.5, reach), stretches, (-shear, shear)]
    limits = dict(zip(STANDARD_MODES, spans, strict=True))
    if material.model.coupled:
        limits |= dict.fromkeys(VOLUME_MODES, stretches)
    return {"uniaxial": stretches} if material.model.bar_only else limits


def states(material: Material, reach: float, count: int) -> NDArray:
    """The deformation gradients at `count` points of each mode."""
    found = []
    for mode, limits in mode_limits(material, reach).items():
        amounts = (np.linspace if is_shear(mode) else np.geomspace)(*limits, count)
        found.append(response(material, mode).deformation_gradient(amounts, material.values))
    return np.concatenate([np.eye(3)[None], *found])


def unstable_parts(material: Material, reach: float) -> Iterator[tuple[str, list[Interval]]]:
    """A material that locks is infinitely stiff there, not unstable."""
    for mode, limits in mode_limits(material, reach).items():
        if ranges := unstable_ranges(material, mode, limits, locked=False):
            yield mode, ranges


def unstable_rows(material: Material, test: Stresses, x: NDArray) -> int:
    return int(unstable_at(material, test.gradients(x)).sum())
