"""The Python names and arguments that hyperbar 0.1.0 documented."""

import inspect
import json
from pathlib import Path

import pytest
from solving import solve

import hyperbar
import hyperbar.leastsq
import hyperbar.materials

STORED = Path(__file__).parent / "stored"
SIGNATURES = {
    "solve": "case method out * comm",
    "compare": "case out * comm",
    "fit": "source method out * comm on_iterate",
    "least_squares": "fun x0 jac method bounds * curvature args kwargs",
    "leastsq.minimise": "problem x0 method bounds * max_iterations step_tolerance cost_tolerance "
    "rank_tolerance on_iterate",
    "leastsq.uncertainty": "result confidence *",
    "NonlinearProblem": "F u bcs J * method anchor rtol atol max_iterations raise_on_failure "
    "petsc_options petsc_options_prefix kind form_compiler_options jit_options entity_maps",
    "materials.material": "energy * coupled fibred bar_only",
    "materials.Parameter": "stress typical starts above within usual term *",
    "materials.Kinematics": "F I1 I2 J I4 *",
    "materials.nominal_stress": "model mode deformation fibres *",
}


@pytest.mark.parametrize("path", SIGNATURES)
def test_arguments_keep_their_names_and_order(path):
    found = hyperbar
    for name in path.split("."):
        found = getattr(found, name)
    positional, named = (part.split() for part in SIGNATURES[path].split("*"))
    parameters = inspect.signature(found).parameters
    assert list(parameters)[: len(positional)] == positional
    assert all(parameters[name].kind is not inspect.Parameter.KEYWORD_ONLY for name in positional)
    assert set(named) <= set(parameters)


def test_errors_keep_their_kinds():
    assert issubclass(hyperbar.InputError, ValueError)
    assert issubclass(hyperbar.leastsq.EvaluationFailed, Exception)


def test_a_solution_keeps_its_attributes():
    old = json.loads((STORED / "bar/solution.json").read_text())
    solution = solve(STORED / "bar.toml")
    keys = json.loads((STORED / "block.json").read_text())
    assert all(hasattr(solution, key) for key in keys)
    assert set(keys) <= set(solution.summary())
    first = solution.history[0]
    assert (first.iteration, first.load_factor) == (0, 0.5)
    assert first.residual_norm > 0
    assert [each.load_factor for each in solution.curve] == [0, 0.5, 1]
    tip = old["probes"]["tip"]["displacement"]
    assert solution.curve[-1].probes["tip"]["displacement"] == pytest.approx(tip)
    assert solution.displacement.x.array.max() == pytest.approx(tip[0])
    grid, frame = solution.fields()
    assert (grid.points.shape, grid.cells.shape, grid.cell_type) == ((7, 3), (3, 3), "line3")
    assert frame.time == 1
    assert frame.point_data["displacement"].max() == pytest.approx(tip[0])
    fields = "cauchy_stress von_mises pressure principal_stretches stretch J region"
    assert {*fields.split(), "lateral_stretches", "nominal_stress"} <= set(frame.cell_data)
