"""The Python names, arguments and flags that hyperbar 0.2.0 documented."""

import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import launch
import numpy as np
import pytest
from solving import solve

import hyperbar
import hyperbar.leastsq
import hyperbar.materials

STORED = Path(__file__).parent / "stored-0.2.0"
SIGNATURES = {
    "solve": "case method out * comm resume report on_progress",
    "compare": "case out * comm on_progress",
    "load": "folder *",
    "fit": "source method out * comm on_iterate",
    "Results.fields": "self step *",
    "Results.plot": "self field step path *",
    "Results.to_pyvista": "self step *",
    "Results.summary": "self *",
    "least_squares": "fun x0 jac method bounds * curvature args kwargs",
    "leastsq.minimise": "problem x0 method bounds * max_iterations step_tolerance cost_tolerance "
    "rank_tolerance on_iterate",
    "leastsq.uncertainty": "result confidence *",
    "NonlinearProblem": "F u bcs J * P method anchor rtol atol max_iterations raise_on_failure "
    "petsc_options petsc_options_prefix kind form_compiler_options jit_options entity_maps",
    "NonlinearProblem.solve": "self *",
    "materials.material": "energy * coupled fibred bar_only directions abaqus febio derived",
    "materials.Parameter": "stress typical starts above within usual term * optional",
    "materials.Kinematics": "F I1 I2 J I4 * fibres",
    "materials.Kinematics.stretch_sum": "self alpha *",
    "materials.AbaqusCard": "keyword data *",
    "materials.FebioCard": "type entries *",
    "materials.nominal_stress": "model mode deformation fibres *",
}
DEFAULTS = {
    "solve": {"method": None, "out": None, "resume": False, "report": True},
    "compare": {"out": None},
    "fit": {"method": None, "out": None},
    "Results.fields": {"step": -1},
    "Results.plot": {"step": -1, "path": None},
    "Results.to_pyvista": {"step": -1},
    "least_squares": {"jac": None, "method": "cgn-damped"},
    "NonlinearProblem": {"method": "enr-line", "raise_on_failure": True},
}
FLAGS = {
    "": "--version",
    "init": "",
    "solve": "--method --out --resume --no-report --json",
    "fit": "--model --mode --set --method --out --json",
    "inspect": "--facets --merge --picture --json",
    "compare": "--out --json",
    "schema": "",
}


def lacking(found, names):
    return [name for name in names if not hasattr(found, name)]


@pytest.mark.parametrize("path", SIGNATURES)
def test_arguments_keep_their_names_order_and_defaults(path):
    positional, named = (part.split() for part in SIGNATURES[path].split("*"))
    parameters = inspect.signature(attrgetter(path)(hyperbar)).parameters
    assert list(parameters)[: len(positional)] == positional
    assert all(parameters[name].kind is not inspect.Parameter.KEYWORD_ONLY for name in positional)
    assert set(named) <= set(parameters)
    defaults = DEFAULTS.get(path, {})
    assert {name: parameters[name].default for name in defaults} == defaults


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    done = launch.hyperbar(*command.split(), "--help")
    assert done.returncode == 0, done.stderr
    offered = re.findall(r"^  (?:-\w, )?(--[\w-]+)", done.stdout, re.MULTILINE)
    assert {"--help", *FLAGS[command].split()} <= set(offered)


@pytest.mark.parametrize("loaded", [False, True])
def test_results_keep_their_attributes(loaded, tmp_path):
    old = json.loads((STORED / "duct/solution.json").read_text())
    results = hyperbar.load(STORED / "duct") if loaded else solve(STORED / "duct.toml")
    keys = json.loads((STORED / "duct.json").read_text())
    assert isinstance(results, hyperbar.Results)
    assert lacking(results, keys) == []
    assert set(keys) <= set(results.summary())
    assert set(old["inputs"]) <= set(results.inputs)
    assert lacking(results.curve[-1], old["curve"][-1]) == []
    assert lacking(results.history[0], ["iteration", "load_factor", "residual_norm"]) == []
    assert all(isinstance(each, np.ndarray) for each in results.curves.values())
    grid, frame = results.fields(step=1)
    assert (grid.points.shape[1], grid.cells.shape, grid.cell_type) == (3, (8, 9), "quad9")
    assert frame.time == 0.5
    mesh = results.to_pyvista(step=1)
    np.testing.assert_array_equal(mesh["displacement"], frame.point_data["displacement"])
    picture = results.plot(field="stretch", step=1, path=tmp_path / "stretch.png")
    assert min(picture.size) > 0
    assert (tmp_path / "stretch.png").read_bytes().startswith(b"\x89PNG")
    if not loaded:
        largest = results.fields()[1].point_data["displacement"].max()
        assert results.displacement.x.array.max() == pytest.approx(largest)


def test_progress_keeps_its_attributes():
    seen = []
    solve(STORED / "press.toml", on_progress=seen.append)
    names = ["phase", "seconds", "stage", "load_factor", "iteration", "residual_norm"]
    assert all(isinstance(at, hyperbar.Progress) and not lacking(at, names) for at in seen)
    assert {"reading", "solving", "checking"} <= {at.phase for at in seen}
    assert {("fitted", 0.5), ("pressed", 1)} <= {(at.stage, at.load_factor) for at in seen}


def test_a_comparison_gives_results_by_method():
    found = hyperbar.compare(STORED.with_name("stored") / "thesis_bar.toml")
    for method, old in json.loads((STORED / "compare.json").read_text())["methods"].items():
        assert isinstance(found[method], hyperbar.Results)
        assert found[method].converged or not old["converged"], method


def test_a_fit_keeps_its_attributes():
    old = json.loads((STORED / "fit.json").read_text())
    found = hyperbar.fit(STORED.with_name("stored") / "fit.toml")
    assert lacking(found, old) == []
    assert found.parameters == pytest.approx(old["parameters"], rel=1e-6)


def test_least_squares_keeps_its_options_and_attributes():
    seen = []
    limits = {"step_tolerance": 1e-9, "cost_tolerance": 1e-14, "rank_tolerance": 1e-9}
    found = hyperbar.least_squares(
        lambda x: x - np.array([1, 2, 6]), [0], max_iterations=9, on_iterate=seen.append, **limits
    )
    assert found.x == pytest.approx([3]) and seen
    names = "cost fun jac success status message active_mask nfev njev nit history standard_errors"
    assert lacking(found, names.split()) == []
    names = "covariance standard_errors intervals correlations degrees_of_freedom undetermined"
    assert lacking(found.uncertainty, names.split()) == []


def test_a_nonlinear_problem_keeps_its_attributes():
    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI

    space = fem.functionspace(mesh.create_unit_interval(MPI.COMM_WORLD, 2), ("Lagrange", 1))
    u, v = fem.Function(space), ufl.TestFunction(space)
    problem = hyperbar.NonlinearProblem((u + u**3 - 10) * v * ufl.dx, u, bcs=[])
    assert problem.solve() is u
    assert u.x.array == pytest.approx(2)
    assert problem.result.status == "converged" and problem.result.iterations > 0
    assert problem.solver.getConvergedReason() > 0
    assert lacking(problem, ["u", "F", "J", "preconditioner", "A", "P_mat", "b", "x"]) == []


def test_a_form_file_sees_the_same_kinematics(tmp_path):
    (tmp_path / "form.py").write_text("""
from hyperbar.materials import Parameter, material

@material(fibred=True, directions=["fibre", "sheet"], mu=Parameter(stress=True, above=0))
def energy(d, mu):
    d.I1, d.I2, d.J, d.I4, d.I5, d.I8, d.fibres, d.F, d.C
    return mu / 2 * (d.isochoric.stretch_sum(2) - 3)
""")
    fibres, model = [[1, 0, 0], [0, 1, 0]], str(tmp_path / "form.py")
    stress = hyperbar.materials.nominal_stress(model, "uniaxial", [2.0], fibres=fibres, mu=3.0)
    assert stress == pytest.approx([3 * (2 - 1 / 4)])
