"""Counts and answers only: the studies' timings are never tested."""

import pytest
from study_runs import column, read, run_quick

pytestmark = pytest.mark.slow


def test_bar_forward(tmp_path):
    run_quick("bar_forward", tmp_path)
    solvers = tmp_path / "bar_solvers.csv"
    lengths = column(solvers, "length", inputs="effective")
    assert lengths == pytest.approx([2.4, 4.451, 6.383, 6.934, 1.3592, 0.970], abs=1e-3)
    newton = [row["newton"] for row in read(solvers, inputs="effective")]
    assert newton == ["1", "7", "34", "69", "fails", "fails"]
    assert column(tmp_path / "bar_anchors.csv", "converged") == [0, 2, 0, 2]  # fixed, moving
    for table in (solvers, tmp_path / "bar_sizes.csv"):
        assert max(column(table, "enr-point")) <= 8
        assert max(column(table, "enr")) <= 15


def test_solid_forward(tmp_path):
    run_quick("solid_forward", tmp_path)
    rows = read(tmp_path / "solid_loads.csv") + read(tmp_path / "solid_motions.csv")
    assert len(rows) == 4
    assert rows[0]["newton"] == "fails"
    for row in rows:
        assert row["load cuts"] == "0"
        assert int(row["enr-point"]) <= 12
        assert float(row["gap to small steps"]) < 1e-7


def test_benchmarks(tmp_path):
    run_quick("benchmarks", tmp_path)
    errors = [abs(error) for error in column(tmp_path / "benchmarks.csv", "error")]
    assert max(errors[:2]) < 1e-8  # homogeneous
    assert max(errors[2:5]) < 0.005  # tube and cylinder
    assert errors[5] < 5e-3  # FElupe, whose element has no stabilising term
    (order,) = column(tmp_path / "manufactured.csv", "order", gaps=1)  # the first mesh has none
    assert 2.8 < order < 4


def test_sections(tmp_path):
    run_quick("sections", tmp_path)
    errors = column(tmp_path / "sections.csv", "error")
    limits = [0.001, 0.002, 0.1, 0.1, 0.1, 0.03]
    assert all(abs(error) < limit for error, limit in zip(errors, limits, strict=True))
    assert abs(column(tmp_path / "sections_3d.csv", "gap")[0]) < 0.001


def test_robustness(tmp_path):
    run_quick("robustness", tmp_path)
    assert max(column(tmp_path / "parts.csv", "gap to small steps")) < 1e-7
    assert max(column(tmp_path / "random.csv", "gap")) < 1e-7
    assert max(column(tmp_path / "random_bars.csv", "enr")) <= 20


def test_the_rivals_in_speed_reach_our_answer(tmp_path):
    run_quick("speed", tmp_path)
    assert column(tmp_path / "speed.csv", "stock gap")[0] < 1e-7
    assert column(tmp_path / "speed.csv", "FElupe gap")[0] < 0.02
    assert read(tmp_path / "kernels.csv")[0]["work"].startswith("tangent")


def test_growth(tmp_path):
    run_quick("growth", tmp_path)
    assert {row["status"] for row in read(tmp_path / "bar_growth.csv")} == {"converged"}
    one, two = column(tmp_path / "ranks.csv", "iterations")
    assert abs(one - two) <= 1


def test_scaling_and_its_limits(tmp_path):
    run_quick("scaling", tmp_path)
    table = tmp_path / "scaling.csv"
    direct, iterative = (column(table, "force", linear=name) for name in ("direct", "iterative"))
    assert iterative == pytest.approx(direct, rel=1e-7)
    small, large = column(table, "Krylov per solve", linear="iterative")
    assert large < 2 * small
    run_quick("scaling_limits", tmp_path)
    differences = column(tmp_path / "scaling_limits.csv", "its gap")
    assert len(differences) == 4
    assert max(differences) < 1e-7
