"""Data, fit, confidence band and residuals; the parameters; and the modes that were not tested."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.envelope import mode_limits
from hyperbar.identify.result import Comparison, Fit
from hyperbar.labdata.branches import turning_points
from hyperbar.materials.homogeneous import response
from hyperbar.materials.solid import MAIN_REGION
from hyperbar.materials.stability import unstable_at
from hyperbar.report.figures import figure, literal

_PANELS_IN_A_ROW, _MOST_PANELS, _MOST_POINTS = 3, 13, 2000
_MOST_PROTOCOLS = 10


def plot_fit(path: Path, fit: Fit) -> None:
    panels = [
        (each, k) for each in fit.data for k in ((0, 1) if each.kind == "biaxial" else (None,))
    ]
    shown = panels[:_MOST_PANELS]
    untested = list(_untested(fit))
    count = len(shown) + bool(untested) + 1
    columns = 2 if count == 4 else min(count, _PANELS_IN_A_ROW)
    rows = -(-count // columns)
    with figure(path, size=(0.6 + 4.3 * columns, 4.6 * rows)) as drawing:
        grid = drawing.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
        places = [divmod(index, columns) for index in range(count)]
        for (row, column), (each, component) in zip(places, shown, strict=False):
            top = drawing.add_subplot(grid[2 * row, column])
            bottom = drawing.add_subplot(grid[2 * row + 1, column], sharex=top)
            _draw(top, bottom, each, component, fit)
        whole = [grid[2 * row : 2 * row + 2, column] for row, column in places[len(shown) :]]
        if untested:
            _draw_predictions(drawing.add_subplot(whole[0]), untested, fit)
        _list_parameters(drawing.add_subplot(whole[-1]), fit)
        verdict = (
            ": POOR FIT" * (fit.errors_trusted is False) if fit.converged else ": NOT CONVERGED"
        )
        some = f" (the first {len(shown)} of {len(panels)} curves)" * (len(shown) < len(panels))
        drawing.suptitle(literal(fit.model + verdict + some))


def _draw(top: Any, bottom: Any, data: Comparison, component: int | None, fit: Fit) -> None:
    if component is None:
        _draw_curves(top, bottom, data, fit)
    else:
        _draw_protocols(top, bottom, data, component)
    along = "" if component is None else f" along {'xy'[component]}"
    bottom.axhline(0, color="black", linewidth=1)
    top.set_title(literal(f"{data.name[:32]} ({data.kind})"), fontsize=10)
    top.set_ylabel(data.quantity + along + _unit(fit) * ("stress" in data.quantity))
    top.tick_params(labelbottom=False)
    top.legend(loc="upper left" if data.observed.sum() >= 0 else "lower right", fontsize=9)
    bottom.set_ylabel("fit − data")


def _dots(data: Comparison, colour: str) -> dict[str, Any]:
    size = 4 if len(data.observed) < 100 else 1.5
    return {"linestyle": "", "marker": "o", "markersize": size, "color": colour}


def _draw_curves(top: Any, bottom: Any, data: Comparison, fit: Fit) -> None:
    count, components = data.observed.shape
    some, line = slice(None, None, count // _MOST_POINTS + 1), data.smooth or data.fitted
    for k in range(components):
        observed, fitted = data.observed[some, k], data.fitted.value[some, k]
        at = fitted if data.kind == "field" else data.fitted.where[some, 0]
        label = "measured" + f" {k + 1}" * (components > 1)
        top.plot(at, observed, **_dots(data, f"C{k}"), label=label)
        bottom.plot(at, fitted - observed, **_dots(data, f"C{k}"))
        if data.kind != "field":
            order = np.argsort(line.where[:, 0])
            x, y, band = line.where[order, 0], line.value[order, k], line.band[order, k]
            labels = ("fit", f"{100 * fit.confidence:g} % band") if k == 0 else (None, None)
            top.plot(x, y, color="black", linewidth=1, label=labels[0])
            top.fill_between(x, y - band, y + band, color="0.8", label=labels[1])
    if data.kind == "field":
        top.axline((0, 0), slope=1, color="black", linewidth=1, label="equal to the fit")
    bottom.set_xlabel("fitted displacement" if data.kind == "field" else data.against)


def _draw_protocols(top: Any, bottom: Any, data: Comparison, k: int) -> None:
    """Against the stretch along the stress, unless some protocol holds that still."""
    stretches, parts = data.fitted.where, protocols(data.fitted.where)
    spans = np.array([np.ptp(stretches[rows], axis=0) for rows in parts])
    moves = (spans > 0.1 * spans.max(axis=1, keepdims=True)).all(axis=0)
    axis = next((each for each in (k, 1 - k) if moves[each]), None)
    at = stretches.max(axis=1) if axis is None else stretches[:, axis]
    observed, fitted, band = data.observed[:, k], data.fitted.value[:, k], data.fitted.band[:, k]
    for number, rows in enumerate(parts):
        colour, last = f"C{number}", stretches[rows][-1]
        label = f"to {last[0]:.3g} × {last[1]:.3g}" if number < _MOST_PROTOCOLS else None
        top.plot(at[rows], observed[rows], **_dots(data, colour), label=label)
        top.plot(at[rows], fitted[rows], color=colour, linewidth=1)
        low, high = (fitted - band)[rows], (fitted + band)[rows]
        top.fill_between(at[rows], low, high, color=colour, alpha=0.2, linewidth=0)
        bottom.plot(at[rows], (fitted - observed)[rows], **_dots(data, colour))
    bottom.set_xlabel("greater stretch" if axis is None else f"stretch along {'xy'[axis]}")


def protocols(stretches: NDArray) -> list[slice]:
    """The runs of rows of a biaxial test: a new one starts wherever either stretch falls back."""
    starts = {0, len(stretches)}
    for values in stretches.T:
        if np.ptp(values) > 0.1 * np.ptp(stretches, axis=0).max():
            turns = turning_points(values)
            falls = [(a, b) for a, b in pairwise(turns) if values[b] < values[a]]
            # A jump back starts a protocol. A slow fall is unloading, or a free side narrowing.
            starts |= {
                b for a, b in falls if values[b - 1] - values[b] > (values[a] - values[b]) / 2
            }
    return [slice(*pair) for pair in pairwise(sorted(starts))]


def _untested(fit: Fit) -> Iterator[tuple[str, NDArray, NDArray, NDArray]]:
    """For each such mode: the stretch, the stress, and where the material is unstable."""
    if MAIN_REGION not in fit.reach:
        return
    material, tested = fit.materials[MAIN_REGION], {each.kind for each in fit.data}
    for mode, limits in mode_limits(material, fit.reach[MAIN_REGION]).items():
        if mode not in tested:
            sheared, test = mode == "simple-shear", response(material, mode)
            ends = (limits[0], 1) if material.model.coupled and limits[0] < 1 else (1, limits[1])
            low, high = (0, limits[1]) if sheared else ends
            amounts = np.linspace(low, high, 120)
            unstable = unstable_at(material, test.deformation_gradient(amounts, material.values))
            stretch = amounts / 2 + np.hypot(1, amounts / 2) if sheared else amounts
            yield mode, stretch, test.stress(amounts, material.values), unstable


def _draw_predictions(axes: Any, untested: list, fit: Fit) -> None:
    # A wild prediction must not flatten the others.
    limit = 10 * max(np.abs(each.observed).max() for each in fit.data if "stress" in each.quantity)
    for number, (mode, stretch, stress, unstable) in enumerate(untested):
        label = {"volumetric": "volumetric, by volume ratio"}.get(mode, mode)
        stress = np.where(np.abs(stress) <= limit, stress, np.nan)
        axes.plot(stretch, np.where(unstable, np.nan, stress), color=f"C{number}", label=label)
        axes.plot(stretch, stress, color=f"C{number}", linestyle=":")
    if any(np.any(unstable & np.isfinite(stress)) for *_, stress, unstable in untested):
        axes.plot([], [], color="black", linestyle=":", label="unstable")
    axes.set_title("predicted in the modes not tested", fontsize=10)
    axes.set(xlabel="principal stretch", ylabel="nominal stress" + _unit(fit))
    axes.legend(fontsize=9)


def _list_parameters(axes: Any, fit: Fit) -> None:
    lines = []
    for name, value in fit.parameters.items():
        error = fit.standard_errors.get(name, math.nan)
        spread = " (undetermined)" if math.isinf(error) else f" ± {error:.2g}" * (error >= 0)
        lines.append(f"{name} = {value:.5g}" + (" (fixed)" if name in fit.fixed else spread))
    lines += [""] + [f"Stresses are in {fit.stress_unit}."] * bool(fit.stress_unit)
    lines += ["The errors are not to be trusted."] * (fit.errors_trusted is False)
    lines += ["Unstable within the data's range."] * (fit.stable is False)
    axes.set_title("parameters ± standard errors", fontsize=10)
    axes.text(
        0.1, 0.97, literal("\n".join(lines)), va="top", linespacing=1.6, transform=axes.transAxes
    )
    axes.axis("off")


def _unit(fit: Fit) -> str:
    return f" ({fit.stress_unit})" if fit.stress_unit else ""
