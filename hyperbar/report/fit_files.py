"""The files that a fit leaves."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hyperbar.identify.result import Fit
from hyperbar.materials.solid import MAIN_REGION
from hyperbar.report.cards import abaqus_card, febio_card, toml_block
from hyperbar.report.fit_plot import plot_fit
from hyperbar.report.folder import publishing
from hyperbar.report.page.fit import FIT_PAGES, write_fit_report
from hyperbar.report.records import versions, write_csv, write_json

_FORMAT_VERSION = 1
_COLUMNS = ("file", "kind", "at_1", "at_2", "at_3", "component", "measured", "fitted", "band")


def fit_file_names(regions: int) -> list[str]:
    cards = [f"{_stem(n + 1)}.{kind}" for n in range(regions) for kind in ("inp", "feb")]
    return ["fit.json", "fit.csv", "fit.png", "material.toml", *FIT_PAGES, *cards]


def write_fit(
    folder: Path, fit: Fit, inputs: Mapping[str, Any], places: Mapping[str, object]
) -> None:
    """`places` holds each region's `on`. A fit that did not converge leaves no material."""
    record = {"format_version": _FORMAT_VERSION, **fit.summary(), "history": fit.history}
    with publishing(folder, job="fit") as stage:
        write_json(stage / "fit.json", record | {"inputs": inputs, "versions": versions()})
        if fit.data:
            write_csv(stage / "fit.csv", _COLUMNS, _rows(fit))
            plot_fit(stage / "fit.png", fit)
        for name, text in _cards(fit, places).items() if fit.converged else ():
            (stage / name).write_text(text, encoding="utf-8")
        write_fit_report(stage, folder, fit, inputs)


def _rows(fit: Fit) -> Iterator[list[Any]]:
    for each in fit.data:
        padding = [None] * (3 - each.fitted.where.shape[1])
        numbers = np.stack([each.observed, each.fitted.value, each.fitted.band], axis=-1)
        for where, row in zip(each.fitted.where.tolist(), numbers.tolist(), strict=True):
            for component, values in enumerate(row, start=1):
                yield [each.name, each.kind, *where, *padding, component, *values]


def _cards(fit: Fit, places: Mapping[str, object]) -> dict[str, str]:
    unit = f"Stresses are in {fit.stress_unit}." if fit.stress_unit else "In the data's units."
    blocks, cards = [f"# {unit}"], {}
    for number, (region, material) in enumerate(fit.materials.items(), start=1):
        block = toml_block(material)
        if region != MAIN_REGION:
            table = f"[[region]]\nname = {_toml(region)}\non = {_toml(places[region])}\n"
            block = table + block.replace("[material]", "[region.material]", 1)
        blocks.append(block)
        stiffness = fit.stiffness.get(region, 0.0)
        if card := abaqus_card(material, stiffness):
            cards[f"{_stem(number)}.inp"] = f"** {unit}\n{card}"
        if card := febio_card(material, stiffness):
            cards[f"{_stem(number)}.feb"] = f"<!-- {unit} -->\n{card}"
    return {"material.toml": "\n".join(blocks), **cards}


def _stem(number: int) -> str:
    return "material" if number == 1 else f"material-{number}"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
