"""Run a study in its quick form, and read its tables."""

import csv

from launch import ROOT, python


def run_quick(name, out, **options):
    done = python(ROOT / "studies" / f"{name}.py", "--quick", "--out", out, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read(path, **wanted):
    """The rows that have the `wanted` cells. Any claim would hold of no rows, so that fails."""
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
    assert rows, f"{path.name} has no row with {wanted}"
    return rows


def column(path, key, *, gaps=0, **wanted):
    """A failed solve leaves an empty cell, so at most `gaps` of those are passed over."""
    cells = [row[key] for row in read(path, **wanted)]
    numbers = [float(cell) for cell in cells if cell]
    assert numbers and cells.count("") <= gaps, f"{path.name}: {key!r} has empty cells: {cells}"
    return numbers
