"""What a script or a notebook does with results."""

import doctest
import json
import pickle
import shutil
import tomllib
from pathlib import Path

import jsonschema
import launch
import meshio
import numpy as np
import pytest
import pyvista
from forward_samples import CLAMP, RUBBER, SLIDES, bar, block, end, nominal_stress, tip
from solving import solve

import hyperbar
from hyperbar.api import forward
from hyperbar.case.json_schema import json_schema

PULLED = block(RUBBER, [*SLIDES, end(displacement={"x": 2.0})], across=1, output={"steps": 2})
RELEASED = launch.ROOT / "tests/release/stored"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    solve(PULLED, out=(folder := tmp_path_factory.mktemp("pulled")))
    return folder


@pytest.mark.parametrize("pickled", [False, True])
@pytest.mark.parametrize("loaded", [False, True])
def test_curves_and_fields_at_any_step(folder, tmp_path, loaded, pickled):
    copy = shutil.copytree(folder, tmp_path / "moved")
    results = hyperbar.load(copy) if loaded else solve(PULLED)
    if pickled:
        results = pickle.loads(pickle.dumps(results))
        shutil.rmtree(copy)
    stretches = np.array([1, 1.5, 2])
    forces = nominal_stress(RUBBER, stretches)
    np.testing.assert_allclose(results.curves["xmax.reaction_x"], forces, atol=1e-7)
    np.testing.assert_allclose(results.curves["tip.von_mises"], forces * stretches, atol=1e-7)
    for step in (1, 0, -1):
        mesh = results.to_pyvista(step)
        assert mesh.warp_by_vector().bounds[1] == pytest.approx(2 * stretches[step])
        np.testing.assert_allclose(mesh["nodal_von_mises"], (forces * stretches)[step], atol=1e-7)
    assert results.plot(step=1).size == (960, 640)
    assert repr(results).startswith("<Results: converged at load factor 1, stable, 0 warnings")
    assert "<img" in results._repr_html_()
    with pytest.raises(hyperbar.InputError, match="steps are 0 to 2"):
        results.fields(3)
    with pytest.raises(hyperbar.InputError, match="did you mean 'pressure'"):
        results.plot("presure")


def test_loading_gives_back_the_record(folder):
    record, results = json.loads((folder / "solution.json").read_text()), hyperbar.load(folder)
    assert results.summary().items() <= record.items()
    assert results.history[-1].iteration == record["iterations"]


def test_the_last_fields_outlive_their_folder(tmp_path):
    results = solve(PULLED, out=tmp_path / "out", report=False)
    shutil.rmtree(tmp_path / "out")
    assert results.fields()[1].point_data["displacement"].max() == pytest.approx(2)
    with pytest.raises(hyperbar.InputError, match="is missing"):
        results.fields(1)


def test_pyvista_reads_the_output_as_one_grid(folder):
    mesh = pyvista.read(folder / "solution.xdmf")
    assert (type(mesh), mesh.n_cells, mesh.n_points) == (pyvista.UnstructuredGrid, 2, 45)
    reader = pyvista.get_reader(folder / "solution.xdmf")
    reader.set_active_time_value(1.0)
    assert reader.read()["displacement"].max() == pytest.approx(2)


def test_pyvista_reads_a_single_step_too(tmp_path):
    tip = solve(bar(), out=tmp_path, report=False).probes["tip"]["displacement"][0]
    for name in ("solution.xdmf", "solid.xdmf"):
        assert pyvista.read(tmp_path / name)["displacement"].max() == pytest.approx(tip)
    with meshio.xdmf.TimeSeriesReader(tmp_path / "solid.xdmf") as reader:
        reader.read_points_cells()
        assert reader.read_data(0)[1]["displacement"].max() == pytest.approx(tip)


def test_the_folders_of_the_first_release_load():
    results, old = (
        hyperbar.load(RELEASED / "bar"),
        json.loads((RELEASED / "bar/solution.json").read_text()),
    )
    for key in json.loads((RELEASED / "block.json").read_text()):
        assert getattr(results, key) == old[key]
    assert list(results.curves["load_factor"]) == [0, 0.5, 1]
    assert (
        results.fields(1)[1].point_data["displacement"].max()
        == old["curve"][1]["probes"]["tip"]["displacement"][0]
    )
    assert "<img" in results._repr_html_()
    fit = json.loads((RELEASED / "fit/fit.json").read_text())
    assert hyperbar.load(RELEASED / "fit").parameters == fit["parameters"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("solution.json", None, "holds no results"),
        ("solution.json", "{", "is damaged"),
        ("solution.json", '{"format_version": 1, "curve": []}', "is damaged"),
        ("solution.json", '{"format_version": 2}', "newer hyperbar"),
        ("solution.xdmf", "<Xdmf/>", "damaged"),
    ],
)
def test_a_damaged_folder_gets_a_message(folder, tmp_path, name, content, message):
    path = Path(shutil.copytree(folder, tmp_path / "copy"), name)
    path.write_text(content) if content else path.unlink()
    with pytest.raises(hyperbar.InputError, match=message):
        hyperbar.load(path.parent)


def test_numpy_numbers_and_arrays_go_into_a_case():
    case = bar(traction=np.float32(5), cells=np.int64(5), reuse=np.True_)
    case |= {
        "body": {"force": np.array([10])},
        "probe": ({"name": np.str_("tip"), "at": np.full(1, 2.0)},),
    }
    assert tip(solve(case)) == pytest.approx(tip(solve(bar())), rel=1e-9)
    with pytest.raises(hyperbar.InputError, match=r"mesh\.bar\.cells"):
        solve(bar(cells=np.float64(2.5)))


def test_an_unstable_column_has_its_buckling_shape_as_a_field(tmp_path):
    case = block(RUBBER, [CLAMP, end(traction=[-0.04, 0, 0])], across=1, output={"steps": 2})
    case["mesh"]["box"] |= {"size": [10, 2, 1], "cells": [8, 1, 1]}
    results = solve(case, out=tmp_path)
    assert results.stable is False
    for grid, frame in (hyperbar.load(tmp_path).fields(), solve(case).fields()):
        euler = 1 - np.cos(np.pi * grid.points[:, 0] / 20)
        np.testing.assert_allclose(abs(frame.point_data["buckling_shape"][:, 2]), euler, atol=0.03)
    assert not pyvista.read(tmp_path / "solution.xdmf")["buckling_shape"].any()


def test_the_first_example_has_no_warning_and_the_docstrings_run():
    results = solve(launch.ROOT / "hyperbar/examples/block.toml")
    assert (results.stable, results.warnings) == (True, [])
    failed, attempted = doctest.testmod(forward)
    assert attempted > failed == 0


def test_the_schemas_take_our_files_and_refuse_slips():
    check = {kind: jsonschema.Draft202012Validator(json_schema(kind)) for kind in ("case", "fit")}
    for folder in ("hyperbar/examples", "studies/cases", "tests/release/stored"):
        for path in (launch.ROOT / folder).glob("*.toml"):
            tables = tomllib.loads(path.read_text())
            check["case" if "mesh" in tables else "fit"].validate(tables)
    for slip in ({"boundry": []}, {"boundary": [{"on": 1.5}]}, {"output": {"steps": "2"}}):
        assert not check["case"].is_valid(PULLED | slip)
