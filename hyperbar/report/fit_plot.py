"""Data, fit, confidence band and residuals."""

from pathlib import Path
from typing import Any

import numpy as np

from hyperbar.identify.result import Comparison, Fit
from hyperbar.report.figures import figure, literal

_PANELS_IN_A_ROW, _MOST_PANELS, _MOST_POINTS = 3, 12, 2000


def plot_fit(path: Path, fit: Fit) -> None:
    shown = fit.data[:_MOST_PANELS]
    columns = min(len(shown), _PANELS_IN_A_ROW)
    rows = -(-len(shown) // columns)
    with figure(path, size=(1.6 + 4 * columns, 4.8 * rows)) as drawing:
        grid = drawing.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
        for index, each in enumerate(shown):
            row, column = divmod(index, columns)
            top = drawing.add_subplot(grid[2 * row, column])
            bottom = drawing.add_subplot(grid[2 * row + 1, column], sharex=top)
            _draw(top, bottom, each, fit)
        title = fit.model + ("" if fit.converged else ": NOT CONVERGED")
        if len(shown) < len(fit.data):
            title += f" (the first {len(shown)} of {len(fit.data)} files)"
        drawing.suptitle(literal(title))


def _draw(top: Any, bottom: Any, data: Comparison, fit: Fit) -> None:
    unit = f" ({fit.stress_unit})" if fit.stress_unit and "stress" in data.quantity else ""
    count, components = data.observed.shape
    some = slice(None, None, count // _MOST_POINTS + 1)
    dots = {"linestyle": "", "marker": "o", "markersize": 4 if count < 100 else 1.5}
    line = data.smooth or data.fitted
    for k in range(components):
        colour, suffix = f"C{k}", f" {k + 1}" * (components > 1)
        observed, fitted = data.observed[:, k], data.fitted.value[:, k]
        along = min(k, line.where.shape[1] - 1)
        at = fitted if data.kind == "field" else data.fitted.where[:, along]
        top.plot(at[some], observed[some], **dots, color=colour, label=f"measured{suffix}")
        bottom.plot(at[some], (fitted - observed)[some], **dots, color=colour)
        if data.kind == "biaxial":  # its points need not lie on one path
            style = {"fmt": "_", "color": "black", "label": "fit and band" * (k == 0) or None}
            top.errorbar(at[some], fitted[some], data.fitted.band[some, k], **style)
        elif data.kind != "field":
            order = np.argsort(line.where[:, 0])
            x, y, band = line.where[order, 0], line.value[order, k], line.band[order, k]
            labels = ("fit", f"{100 * fit.confidence:g} % band") if k == 0 else (None, None)
            top.plot(x, y, color="black", linewidth=1, label=labels[0])
            top.fill_between(x, y - band, y + band, color="0.8", label=labels[1])
    if data.kind == "field":
        top.axline((0, 0), slope=1, color="black", linewidth=1, label="equal to the fit")
    bottom.axhline(0, color="black", linewidth=1)
    top.set_title(literal(f"{data.name[:45]} ({data.kind})"), fontsize=10)
    top.set_ylabel(data.quantity + unit)
    top.tick_params(labelbottom=False)
    top.legend(loc="upper left")
    across = "fitted displacement" if data.kind == "field" else data.against
    bottom.set(xlabel=across, ylabel="fit − data")
