"""Sentences on how far fitted parameters can be trusted."""

from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.identify import envelope
from hyperbar.identify.derived import Derived
from hyperbar.identify.homogeneous import Stresses, tests_of
from hyperbar.identify.residual import Dataset, Residual
from hyperbar.identify.unknowns import Unknowns, label
from hyperbar.labdata.measures import is_shear
from hyperbar.leastsq import Result, Uncertainty
from hyperbar.materials.library import check_solvable, material_warnings
from hyperbar.materials.modes import STANDARD_MODES
from hyperbar.materials.solid import MAIN_REGION, Material
from hyperbar.materials.stability import Interval, stable_range

_CURE = "Set stable = true, add tests in other modes, set bounds, or choose another model."
# Either of these may be zero in a sound material, so only a user's own bound is news.
_MAY_VANISH, _VANISHED = ("mullins m", "mullins beta"), 1e-4


def parameter_warnings(
    unknowns: Unknowns,
    result: Result,
    spread: Uncertainty,
    derived: Mapping[str, Derived],
    excused: Container[str],
) -> Iterator[str]:
    """Those that are `excused` have a warning of their own."""
    labels = unknowns.labels
    for direction in spread.undetermined:
        yield _undetermined(unknowns, direction, derived)
    if spread.degrees_of_freedom <= 0:
        yield "there are no more measurements than parameters, so the errors cannot be estimated."
    vague = []
    for name, each, value, error, side in zip(
        labels, unknowns.free, result.x, spread.standard_errors, result.at_bound, strict=True
    ):
        may_vanish = each.name in _MAY_VANISH and each.bounds[0] < _VANISHED * each.span[1]
        if name in excused or (side < 0 and may_vanish):
            continue
        if side:
            yield (
                f"{name} = {value:.4g} is at its {'upper' if side > 0 else 'lower'} bound: the "
                "data would take it further. The standard errors ignore the bound."
            )
        elif abs(value) < error < np.inf and each.role == "model":
            vague.append(name)
    if vague:
        yield (
            f"the data barely determine {_listed(vague)}: the standard error exceeds the value. "
            "Add tests in other modes or to larger stretches, or fit fewer parameters."
        )


def history_notes(unknowns: Unknowns, result: Result, spread: Uncertainty) -> Iterator[str]:
    """Neighbouring terms of a series trade off, as m and beta do, while their sum holds firm."""
    errors = spread.standard_errors
    is_vague = ~unknowns.having("model") & (np.abs(result.x) < errors) & np.isfinite(errors)
    if vague := np.array(unknowns.labels)[is_vague].tolist():
        yield (
            f"the standard error exceeds the value of {_listed(vague)}. Use the constants of the "
            "history together, and read no meaning into one"
        )


def sign_warnings(names: Sequence[str], values: Mapping[str, float]) -> Iterator[str]:
    for name in names:
        yield (
            f"pure and simple shear cannot tell the sign of {name}: {-values[name]:.4g} fits as "
            f"well as the {values[name]:.4g} that was taken, and the two differ widely in other "
            "modes. Add a uniaxial or an equibiaxial test."
        )


def _undetermined(unknowns: Unknowns, direction: NDArray, derived: Mapping[str, Derived]) -> str:
    names = [name for name, part in zip(unknowns.labels, direction, strict=True) if part]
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
    cure = "Add a test in another mode"
    if unknowns.is_prony[direction != 0].any():
        cure = "Fit fewer terms"
    elif unknowns.having("mullins")[direction != 0].any():
        cure = "Add an unloading from another stretch"
    return f"{message} {cure}, or hold a parameter with `fixed`."


def unusual_values(materials: Mapping[str, Material]) -> Iterator[str]:
    for region, material in materials.items():
        yield from (_prefix(region) + warning for warning in material_warnings(material))


def _prefix(region: str) -> str:
    return "" if region == MAIN_REGION else f"{region}: "


def stable_ranges(materials: Mapping[str, Material]) -> dict[str, Interval | None]:
    return {
        label(region, mode): stable_range(material, mode)
        for region, material in materials.items()
        for mode in STANDARD_MODES[: 1 if material.model.bar_only else None]
    }


def instabilities(
    materials: Mapping[str, Material], datasets: Sequence[Dataset], x: NDArray
) -> tuple[list[str], list[str]]:
    """The modes in which a material is unstable within the data's range, and the warnings."""
    modes, warnings = [], []
    for region, material in materials.items():
        parts = _unstable_parts(material, tests_of(datasets, region), x)
        modes += [label(region, mode) for mode in parts]
        if "rest" in parts:
            warnings.append(
                f"{_prefix(region)}the fitted material is unstable at rest, so no case can use it, "
                f"however well it fits. {_CURE}"
            )
        elif parts:
            reach = envelope.reach_of(tests_of(datasets, region))
            warnings.append(
                f"{_prefix(region)}the data reach a stretch of {reach:.3g}, and within that range "
                f"the fitted material is unstable: {'; '.join(parts.values())}. A 3D model may "
                f"have several equilibria there, or none. {_CURE}"
            )
    return modes, warnings


def _unstable_parts(material: Material, tests: Sequence[Stresses], x: NDArray) -> dict[str, str]:
    try:
        check_solvable(material)
    except InputError:
        return {"rest": ""}
    parts = {}
    for mode, ranges in (
        envelope.unstable_parts(material, envelope.reach_of(tests)) if tests else ()
    ):
        spans = _listed([f"from {low:.3g} to {high:.3g}" for low, high in ranges])
        parts[mode] = f"in {mode.replace('-shear', ' shear')} {spans}"
    for test in tests:
        if test.mode not in parts and (count := envelope.unstable_rows(material, test, x)):
            parts[test.mode] = f"at {count} points of a {test.mode} test"
    return parts


def exploding_terms(unknowns: Unknowns, tests: Sequence[Stresses], x: NDArray) -> Iterator[str]:
    """An extreme exponent can lower the cost by spending a whole term on the last point or two."""
    within, beyond = np.zeros((2, len(x)))
    for test in tests:
        further = 1.1 * test.deformation if is_shear(test.mode) else test.deformation**1.1
        within = np.fmax(within, np.abs(test.jacobian(x)).max(axis=(0, 1)))
        beyond = np.fmax(beyond, np.abs(test.at(further).jacobian(x)).max(axis=(0, 1)))
    explodes = unknowns.is_stress & (beyond > 1e3 * within) & (within > 0)
    for name in np.array(unknowns.labels)[explodes]:
        yield (
            f"the term of {name} rests on the last few measurements, and grows over a thousandfold "
            "within 10 % of strain beyond them. Fit fewer terms, or bound its exponent."
        )


def cancelling_terms(problem: Residual, result: Result) -> Iterator[str]:
    unknowns = problem.unknowns
    terms = np.linalg.norm(result.factor * result.x, axis=0) * unknowns.is_stress
    large = [
        name for name, term in zip(unknowns.labels, terms, strict=True) if term > 100 * problem.size
    ]
    if len(large) > 1:
        yield (
            f"the terms of {_listed(large)} nearly cancel: each is over a hundred times the "
            "measured stress. Keep all their digits, or better, fit fewer terms."
        )


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
