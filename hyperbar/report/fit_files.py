"""The files that a fit leaves."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hyperbar.identify.result import Fit
from hyperbar.materials.history import History
from hyperbar.materials.solid import MAIN_REGION
from hyperbar.report.cards import (
    abaqus_card,
    ansys_card,
    febio_card,
    febio_lacks,
    toml_block,
    toml_value,
)
from hyperbar.report.fit_plot import plot_fit
from hyperbar.report.folder import publishing
from hyperbar.report.page.fit import FIT_PAGES, write_fit_report
from hyperbar.report.records import versions, write_csv, write_json

_FORMAT_VERSION = 1
_COLUMNS = ("file", "kind", "at_1", "at_2", "at_3", "component", "measured", "fitted", "band")


def fit_file_names(regions: int) -> list[str]:
    cards = [f"{_stem(n + 1)}.{kind}" for n in range(regions) for kind in ("inp", "feb", "mac")]
    return ["fit.json", "fit.csv", "fit.png", "material.toml", *FIT_PAGES, *cards]


def write_fit(
    folder: Path,
    fit: Fit,
    inputs: Mapping[str, Any],
    places: Mapping[str, object],
    kept: Mapping[str, Mapping[str, object]],
) -> None:
    """`places` holds each region's `on`, and `kept` the keys of its material that its case gave.

    A fit that did not converge leaves no material.
    """
    record = {"format_version": _FORMAT_VERSION, **fit.summary(), "history": fit.history}
    with publishing(folder, job="fit") as stage:
        write_json(stage / "fit.json", record | {"inputs": inputs, "versions": versions()})
        if fit.data:
            is_timed = any(each.times is not None for each in fit.data)
            write_csv(stage / "fit.csv", [*_COLUMNS, *["time"] * is_timed], _rows(fit, is_timed))
            plot_fit(stage / "fit.png", fit)
        for name, text in _cards(fit, places, kept).items() if fit.converged else ():
            (stage / name).write_text(text, encoding="utf-8")
        write_fit_report(stage, folder, fit, inputs)


def _rows(fit: Fit, is_timed: bool) -> Iterator[list[Any]]:
    for each in fit.data:
        padding = [None] * (3 - each.fitted.where.shape[1])
        numbers = np.stack([each.observed, each.fitted.value, each.fitted.band], axis=-1)
        times = [None] * len(numbers) if each.times is None else each.times.tolist()
        for where, row, time in zip(
            each.fitted.where.tolist(), numbers.tolist(), times, strict=True
        ):
            for component, values in enumerate(row, start=1):
                yield [
                    each.name,
                    each.kind,
                    *where,
                    *padding,
                    component,
                    *values,
                    *[time] * is_timed,
                ]


def _cards(
    fit: Fit, places: Mapping[str, object], kept: Mapping[str, Mapping[str, object]]
) -> dict[str, str]:
    unit = f"Stresses are in {fit.stress_unit}." if fit.stress_unit else "In the data's units."
    unit += f" Times are in {fit.time_unit}." * bool(fit.time_unit)
    unit += f" At {fit.shifts.reference_temperature:g} degrees Celsius." if fit.shifts else ""
    blocks, cards = [f"# {unit}"], {}
    for number, (region, material) in enumerate(fit.materials.items(), start=1):
        history, own = fit.histories.get(region, History()), kept.get(region, {})
        block = toml_block(material, history, own)
        if region != MAIN_REGION:
            table = f"[[region]]\nname = {toml_value(region)}\non = {toml_value(places[region])}\n"
            block = table + block.replace("[material]", "[region.material]", 1)
        blocks.append(block)
        given = material, fit.stiffness.get(region, 0.0), history
        errors, vary = fit.card_errors.get(region, {}), bool(material.fibres) and "fibres" in own
        lacking = " and ".join(key for key in ("active_tension", "growth") if key in own)
        remark = unit + f" The case's {lacking} is not in this card." * bool(lacking)
        if card := abaqus_card(*given, errors.get("abaqus"), vary):
            cards[f"{_stem(number)}.inp"] = f"** {remark}\n{card}"
        if card := ansys_card(*given, errors.get("ansys")):
            cards[f"{_stem(number)}.mac"] = f"! {remark}\n{card}"
        if card := febio_card(*given, vary):
            cards[f"{_stem(number)}.feb"] = f"<!-- {remark} -->\n{card}"
        elif reason := febio_lacks(material, history):
            blocks.append(f"# There is no card for FEBio: {reason}.\n")
    return {"material.toml": "\n".join(blocks), **cards}


def _stem(number: int) -> str:
    return "material" if number == 1 else f"material-{number}"
