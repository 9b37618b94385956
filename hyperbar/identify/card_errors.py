"""How far a compressible material's cards stray from it, since they have other volumetric terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from numpy.typing import NDArray

from hyperbar.identify.homogeneous import Homogeneous
from hyperbar.identify.residual import Dataset
from hyperbar.identify.unknowns import Unknowns
from hyperbar.materials.solid import BULK_MODULUS

_NOTABLE = 0.01
"""A fit is seldom closer to its data than this."""
_PROGRAMS = {"abaqus": "Abaqus and CalculiX", "ansys": "ANSYS"}


def card_errors(
    unknowns: Unknowns, datasets: Sequence[Dataset], x: NDArray
) -> dict[str, dict[str, float]]:
    """By region and program: the greatest error in any homogeneous test, over its top stress."""
    found: dict[str, dict[str, float]] = {}
    predictors = [each.predictor for each in datasets if isinstance(each.predictor, Homogeneous)]
    for region, material in unknowns.at(x).items():
        tests = [each for each in predictors if each.elastic.region == region]
        if material.model.coupled or BULK_MODULUS not in material.values or not tests:
            continue
        errors = {material.volumetric: 0.0}
        for program in _PROGRAMS:
            if (card := material.exported(program)) is None:
                continue
            if card.volumetric not in errors:
                theirs = replace(unknowns.materials[region], volumetric=card.volumetric)
                other = replace(unknowns, materials={**unknowns.materials, region: theirs})
                pairs = [(each.of(other).value(x), each.value(x)) for each in tests]
                errors[card.volumetric] = max(abs(a - b).max() / abs(b).max() for a, b in pairs)
            found.setdefault(region, {})[program] = float(errors[card.volumetric])
    return found


def card_warnings(
    unknowns: Unknowns, errors: Mapping[str, Mapping[str, float]], x: NDArray
) -> Iterator[str]:
    for region, own in errors.items():
        if off := [program for program, error in own.items() if error > _NOTABLE]:
            is_quadratic = unknowns.at(x)[region].exported(off[0]).volumetric == "quadratic"
            yield (
                f"the cards for {' and for '.join(_PROGRAMS[each] for each in off)} are off by up "
                f"to {100 * max(own.values()):.2g} % over the data, because the volumetric energy "
                "is another there. "
                + (
                    'To fit theirs, set volumetric = "quadratic" beside K.'
                    if is_quadratic
                    else "Use them only where the volume changes less."
                )
            )
