import csv
import json

import launch
import numpy as np
import pytest
import solving
from forward_samples import (
    CLAMP,
    FLIPPED,
    RUBBER,
    SILICONE,
    SLIDES,
    as_toml,
    bar,
    block,
    end,
    nominal_stress,
)
from read_results import read_xdmf

from hyperbar.report.solution_tables import boundary_rows

ACROSS_RANKS = """
import json, sys, solving
from mpi4py import MPI
solutions = [getattr(solving, how)(*each) for how, *each in json.loads(sys.argv[1])]
rows = [[s.status, s.iterations, s.stable, s.probes, s.reactions, s.trouble_at] for s in solutions]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(rows))
"""


def command(name, case, folder, *options, ranks=1):
    folder.mkdir(exist_ok=True)
    (folder / "case.toml").write_text(as_toml(case))
    return launch.hyperbar(name, folder / "case.toml", "--out", folder, *options, ranks=ranks)


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_number_of_ranks_changes_nothing(ranks):
    few = bar(SILICONE, 0.5, 0.5, cells=2)  # on three ranks, one has no cell
    runs = [("solve", few, "enr-point"), ("solve", few, "snes")]
    if ranks == 2:
        many = bar(SILICONE, 0.5, 0.5, cells=60)
        runs = [("solve", many, each) for each in ("enr-line", "enr", "newton")]
        runs += [("solve", block(RUBBER, [CLAMP, end(pressure=-1.0)], across=1), "enr-point")]
        runs += [("fail_to_solve", bar(FLIPPED, -40.0, -20.0), "newton")]
    done = launch.script("-c", ACROSS_RANKS, json.dumps(runs), ranks=ranks)
    assert done.returncode == 0, done.stderr
    for (how, *run), found in zip(runs, json.loads(done.stdout), strict=True):
        status, iterations, stable, probes, reactions, trouble = found
        alone = getattr(solving, how)(*run)
        assert (status, stable) == (alone.status, alone.stable)
        assert abs(iterations - alone.iterations) <= 1 + alone.iterations // 10
        for key, expected in alone.probes["tip"].items():
            np.testing.assert_allclose(probes["tip"][key], expected, 1e-7, 1e-8)
        np.testing.assert_allclose(reactions["xmin"], alone.reactions["xmin"], 1e-8, 1e-8)
        assert trouble == pytest.approx(alone.trouble_at)


@pytest.mark.slow
def test_the_bar_from_two_ranks_as_json_as_a_line_and_as_a_solid(tmp_path):
    done = command("solve", bar(body=0.0, degree=2), tmp_path, "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    stretch = 1 + answer["probes"]["tip"]["displacement"][0] / 2
    assert nominal_stress(SILICONE, stretch) == pytest.approx(5.0)
    assert (answer["converged"], answer["status"], answer["load_factor"]) == (True, "converged", 1)
    line, solid = read_xdmf(tmp_path / "solution.xdmf"), read_xdmf(tmp_path / "solid.xdmf")
    np.testing.assert_allclose(line.point_data["displacement"], (stretch - 1) * line.points)
    np.testing.assert_allclose(line.cell_data["nominal_stress"], 5.0)
    expected = solid.points * ([stretch, stretch**-0.5, stretch**-0.5] - np.ones(3))
    np.testing.assert_allclose(solid.point_data["displacement"], expected, atol=1e-9)
    np.testing.assert_allclose(solid.sizes(warp="displacement"), solid.sizes())
    record = json.loads((tmp_path / "solution.json").read_text())
    assert (record["format_version"], record["inputs"]["material"]["B"]) == (1, 0.1686)
    assert record["history"][-1]["iteration"] == answer["iterations"]
    assert record["versions"]["dolfinx"].startswith("0.11")


@pytest.mark.parametrize("cell", ["hexahedron", "tetrahedron"])
@pytest.mark.slow
def test_output_steps_give_a_curve_and_a_time_series(tmp_path, cell):
    sides = [*SLIDES, end(displacement={"x": 2.0}, name="=grip $1")]
    done = command("solve", block(RUBBER, sides, 1, cell, output={"steps": 4}), tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "curve.csv").open() as file:
        forces = [float(row["'=grip $1.reaction_x"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(forces, nominal_stress(RUBBER, np.linspace(1, 2, 5)), atol=1e-7)
    middle = read_xdmf(tmp_path / "solution.xdmf", frame=2)
    assert list(middle.times) == [0, 0.25, 0.5, 0.75, 1]
    expected = middle.points * [0.5, 1.5**-0.5 - 1, 1.5**-0.5 - 1]
    np.testing.assert_allclose(middle.point_data["displacement"], expected, atol=1e-8)
    assert min(middle.sizes()) > 0
    assert sum(middle.sizes(warp="displacement")) == pytest.approx(2.0)


def test_a_failed_solve_exits_1_says_why_and_writes_finite_fields(tmp_path):
    done = command("solve", bar(FLIPPED, -40.0, -20.0), tmp_path, "--method", "newton", "--json")
    assert (done.returncode, json.loads(done.stdout)["converged"]) == (1, False)
    assert "inside out" in done.stderr
    np.testing.assert_allclose(read_xdmf(tmp_path / "solution.xdmf").cell_data["stretch"], 1.0)


def test_bad_input_exits_2_with_one_message_from_two_ranks(tmp_path):
    done = command("solve", {**bar(), "boundary": []}, tmp_path, ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("no support") == 1
    assert "Traceback" not in done.stderr


def test_compare_sets_the_solvers_side_by_side(tmp_path):
    done = command("compare", bar(SILICONE, 60.0, 30.0, atol=1e-3), tmp_path)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "compare.csv").open() as file:
        counts = {row["method"]: int(row["iterations"]) for row in csv.DictReader(file)}
    assert counts["enr-line"] < counts["enr"] < counts["newton"] == 69
    assert all(method in done.stdout for method in ("enr-line", "newton", "snes"))
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_the_summary_has_a_torque_and_no_moment_of_round_off():
    turned = {"on": "xmax", "rotation": {"axis": [1, 0, 0], "degrees": 20}}
    twisted = solving.solve(block(RUBBER, [CLAMP, turned], across=1))
    moment = dict(boundary_rows(twisted))["moment on xmax"].split(", ")
    assert (float(moment[0]), moment[1:]) == (pytest.approx(twisted.moments["xmax"][0]), ["0", "0"])
    pulled = solving.solve(block(RUBBER, [CLAMP, end(traction=[0.3, 0, 0])], across=1))
    assert not [name for name, _ in boundary_rows(pulled) if "moment" in name]
