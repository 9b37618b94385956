"""Sentences on how far fitted parameters can be trusted."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.identify.derived import Derived
from hyperbar.identify.homogeneous import Stresses
from hyperbar.identify.residual import Dataset
from hyperbar.identify.unknowns import label
from hyperbar.leastsq import Result, Uncertainty
from hyperbar.materials.homogeneous import response
from hyperbar.materials.library import check_solvable, material_warnings
from hyperbar.materials.solid import MAIN_REGION, Material
from hyperbar.materials.stability import Interval, stable_range, unstable_at, unstable_ranges

_MODES_WITH_A_RANGE = ("uniaxial", "equibiaxial", "pure-shear", "simple-shear")


def parameter_warnings(
    labels: Sequence[str], result: Result, spread: Uncertainty, derived: Mapping[str, Derived]
) -> Iterator[str]:
    for direction in spread.undetermined:
        yield _undetermined(labels, direction, derived)
    if spread.degrees_of_freedom <= 0:
        yield "there are no more measurements than parameters, so the errors cannot be estimated."
    vague = []
    for name, value, error, side in zip(
        labels, result.x, spread.standard_errors, result.at_bound, strict=True
    ):
        if side:
            yield (
                f"{name} = {value:.4g} is at its {'upper' if side > 0 else 'lower'} bound: the "
                "data would take it further. The standard errors ignore the bound."
            )
        elif abs(value) < error < np.inf:
            vague.append(name)
    if vague:
        yield (
            f"the data barely determine {_listed(vague)}: the standard error exceeds the value. "
            "Add tests in other modes or to larger stretches, or fit fewer parameters."
        )


def _undetermined(labels: Sequence[str], direction: NDArray, derived: Mapping[str, Derived]) -> str:
    names = [name for name, part in zip(labels, direction, strict=True) if part]
    if len(names) == 1:
        message = f"the data cannot determine {names[0]}: any value of it fits as well."
    else:
        ratio = " : ".join(f"{part:.3g}" for part in direction[direction != 0])
        message = (
            f"the data cannot determine {_listed(names)} separately: changing them in the ratio "
            f"{ratio} leaves the fit as it is."
        )
    loose = [name for name, each in derived.items() if np.isinf(each.standard_error)]
    firm = [f"{name} = {each.value:.4g}" for name, each in derived.items() if name not in loose]
    if loose:
        message += f" That leaves {_listed(loose)} undetermined"
        message += f"; the data fix only {_listed(firm)}." if firm else "."
    return f"{message} Add a test in another mode, or hold a parameter with `fixed`."


def unusual_values(materials: Mapping[str, Material]) -> Iterator[str]:
    for region, material in materials.items():
        yield from (_prefix(region) + warning for warning in material_warnings(material))


def _prefix(region: str) -> str:
    return "" if region == MAIN_REGION else f"{region}: "


def stable_ranges(materials: Mapping[str, Material]) -> dict[str, Interval | None]:
    return {
        label(region, mode): stable_range(material, mode)
        for region, material in materials.items()
        for mode in _MODES_WITH_A_RANGE[: 1 if material.model.bar_only else None]
    }


def stability_warnings(
    materials: Mapping[str, Material], datasets: Sequence[Dataset]
) -> Iterator[str]:
    for region, material in materials.items():
        prefix = _prefix(region)
        try:
            check_solvable(material)
        except InputError:
            yield (
                f"{prefix}the fitted material is unstable at rest, so no case can use it, however "
                "well it fits. Add tests in other modes, set bounds, or choose another model."
            )
            continue
        for each in datasets:
            own = isinstance(each.predictor, Stresses) and each.predictor.region == region
            if own and (part := _unstable_part(material, each)):
                yield (
                    f"{prefix}the fitted material is unstable within the range of {each.name}, "
                    f"{part}. A 3D model may have several equilibria there. Add tests in other "
                    "modes, set bounds, or choose another model."
                )


def _unstable_part(material: Material, dataset: Dataset) -> str | None:
    if dataset.kind == "biaxial":
        F = response(material, "biaxial").deformation_gradient(dataset.where, material.values)
        count = unstable_at(material, F).sum()
        return f"at {count} of its {len(F)} points" if count else None
    covered = [*dataset.where[:, 0], float(dataset.against == "stretch")]
    ranges = unstable_ranges(material, dataset.kind, (min(covered), max(covered)))
    spans = _listed([f"from {low:.3g} to {high:.3g}" for low, high in ranges])
    return f"at a {dataset.kind} {dataset.against} {spans}" if ranges else None


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
