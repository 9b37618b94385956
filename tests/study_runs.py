"""Run a study in its quick form, and read its tables."""

import csv

from launch import ROOT, python


def run_quick(name, out, **options):
    done = python(ROOT / "studies" / f"{name}.py", "--quick", "--out", out, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read(path, **wanted):
    with path.open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def column(path, key, **wanted):
    return [float(row[key]) for row in read(path, **wanted) if row[key]]
