"""hyperbar.load"""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hyperbar.api.results import Results
from hyperbar.errors import InputError
from hyperbar.report.journal import Unfinished, unfinished_in
from hyperbar.report.reopening import read_record, solution_of, unfinished_record
from hyperbar.report.stored_fields import StoredFields

_RECORDS = ("solution.json", "fit.json", "compare.json")


def load(folder: str | PathLike[str]) -> Results | Any:
    """Open the results in a folder, with the keys of `--json` as attributes.

    A solve gives `Results`; one that was stopped gives the steps that it saved, with the status
    "interrupted". A fit or a comparison gives its record. Where a folder holds several, the solve
    comes first: name the record itself, such as "results/fit.json", to get another.

    >>> load("results").plot(path="deformed.png")  # doctest: +SKIP
    """
    path = Path(folder)
    if path.is_file():
        return _opened(path, read_record(path))
    own = Unfinished.read(path)
    runs = [
        run
        for run in ([own] if own else unfinished_in(path))
        if any(each["curve"] for each in run.entries)
    ]
    if runs:
        run = max(runs, key=lambda run: run.time)
        if not (path / _RECORDS[0]).exists():
            return _opened(run.folder / _RECORDS[0], unfinished_record(run))
        message = (
            f"{path} also holds a later run that has not finished. To open it, load {run.folder}."
        )
        warnings.warn(message, stacklevel=2)
    for record in (path / name for name in _RECORDS if (path / name).exists()):
        return _opened(record, read_record(record))
    if own or unfinished_in(path):
        raise InputError(
            f"{path}: its run was stopped before any output step. Go on with --resume."
        )
    cause = "holds no results" if path.is_dir() else "no such folder"
    raise InputError(f"{path}: {cause}. Name the folder that was given as --out.")


def _opened(path: Path, record: Mapping[str, Any]) -> Any:
    if "curve" not in record:
        return SimpleNamespace(**record)
    try:
        solution = solution_of(record)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: is damaged. Solve the case again.") from None
    fields = path.with_name("solution.xdmf")
    stored = StoredFields.of(fields, solution) if fields.exists() else None
    return Results.of(solution, record["inputs"], stored=stored)
