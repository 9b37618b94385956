"""What hyperbar 0.1.0 read and wrote still opens, resumes and can be rerun into."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import launch
import pytest
from solving import solve

import hyperbar

STORED = Path(__file__).parent / "stored"
READINGS = ("probes", "reactions", "moments", "applied_forces", "mean_displacements")


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "saved"))


def stored(name):
    return json.loads((STORED / name).read_text())


def command(*arguments, cwd):
    done = launch.hyperbar(*arguments, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_holds(new, old, rel=None, place=""):
    """`new` has every key of `old`, with values of the same kind; and within `rel`, if given."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}.{key}"
            assert_holds(new[key], value, rel, f"{place}.{key}")
    elif isinstance(old, list):
        assert isinstance(new, list), place
        assert rel is None or len(new) == len(old), place
        for pair in zip(new, old, strict=False):
            assert_holds(*pair, rel, place)
    elif isinstance(old, float):
        assert isinstance(new, int | float), place
        assert rel is None or new == pytest.approx(old, rel=rel, abs=rel), place
    elif old is not None:
        assert type(new) is type(old), place
        assert rel is None or new == old, place


def test_a_results_folder_is_rerun_into(saved):
    old = stored("bar/solution.json")
    (saved / "bar/notes.txt").write_text("mine")
    printed = command("solve", "bar.toml", "--out", "bar", cwd=saved)
    new = json.loads((saved / "bar/solution.json").read_text())
    assert_holds(new, old)
    assert_holds(new, {key: old[key] for key in (*READINGS, "curve", "inputs", "status")}, 1e-8)
    assert printed["probes"] == new["probes"]
    assert (saved / "bar/notes.txt").read_text() == "mine"
    for file in (STORED / "bar").iterdir():
        assert file.suffix == ".h5" or (saved / "bar" / file.name).exists()
    headings = [
        next(csv.reader((folder / "bar/curve.csv").read_text().splitlines()))
        for folder in (STORED, saved)
    ]
    assert headings[1][: len(headings[0])] == headings[0]


def test_a_case_with_every_kind_of_table_keeps_its_answer(saved):
    old, new = stored("block.json"), command("solve", "block.toml", cwd=saved)
    assert_holds(new, old)
    # The volumetric term that mends false instabilities moves so coarse a mesh's answer a little.
    assert_holds(new, {key: old[key] for key in (*READINGS, "unknowns")}, 2e-3)


def test_compare_and_inspect_keep_their_keys(saved):
    old = stored("compare.json")
    for record in old["methods"].values():
        record.pop("stable")
    assert_holds(command("compare", "thesis_bar.toml", cwd=saved), old)
    found = command("inspect", launch.ROOT / "meshes/bar.msh", cwd=saved)
    assert_holds(found, stored("inspect.json"), 1e-12)


def test_a_fit_folder_is_rerun_into(saved):
    old = stored("fit/fit.json")
    command("fit", "fit.toml", "--out", "fit", cwd=saved)
    new = json.loads((saved / "fit/fit.json").read_text())
    assert_holds(new, old)
    assert_holds(new, {key: old[key] for key in ("parameters", "standard_errors", "inputs")}, 1e-7)
    assert all((saved / "fit" / file.name).exists() for file in (STORED / "fit").iterdir())


def test_a_fit_from_flags_alone(saved):
    flags = ["--model", "yeoh", "--mode", "uniaxial", "--set", "seed=1", "--method", "cgn-damped"]
    found = command("fit", "synthetic_uniaxial.csv", *flags, cwd=saved)
    assert_holds(found["parameters"], stored("fit/fit.json")["parameters"], 1e-7)


def test_a_checkpoint_resumes(saved):
    seen = []
    result = hyperbar.fit(saved / "fit_bar.toml", out=saved / "interrupted", on_iterate=seen.append)
    assert seen[0].iteration == 2
    assert result.parameters == pytest.approx({"A": 2.48446, "B": 0.1686}, rel=1e-3)
    assert not list((saved / "interrupted").glob("fit-checkpoint-*"))


def test_a_material_block_goes_into_a_case():
    material = tomllib.loads((STORED / "fit/material.toml").read_text())["material"]
    ends = [{"on": "xmin", "displacement": {"x": 0}}, {"on": "xmax", "displacement": {"x": 1}}]
    mesh = {"bar": {"length": 1, "cells": 1}}
    solution = solve({"mesh": mesh, "material": material, "boundary": ends})
    slope = material["C10"] + 2 * material["C20"] * 2 + 3 * material["C30"] * 2**2
    assert solution.reactions["xmax"] == pytest.approx([2 * slope * (2 - 1 / 4)], rel=1e-8)


def test_resuming_into_finished_results_starts_from_rest(saved):
    found = command("solve", "bar.toml", "--out", "bar", "--resume", cwd=saved)
    assert "began at rest" in " ".join(found["notes"])
    assert_holds(found["probes"], stored("bar/solution.json")["probes"], 1e-6)
