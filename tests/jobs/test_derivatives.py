"""Each term's tangent and derivatives against differences of its forces, and fits through them."""

from functools import partial

import numpy as np
import pytest
from cavity_samples import sector, sleeve
from forward_samples import CLAMP, as_toml, block, end
from mpi4py import MPI
from solving import solve
from support import job_cases

import hyperbar
from hyperbar.analysis.driver import Driver
from hyperbar.analysis.observers import RunState
from hyperbar.analysis.solver import Solver
from hyperbar.case.forward.job import build_job, read_case
from hyperbar.fem.assembly.matrix import finish, new_matrix
from hyperbar.fem.contact.term import Contact
from hyperbar.fem.terms.base import Change
from hyperbar.solvers.linear.direct import DirectSolver
from hyperbar.solvers.nonlinear.methods import Settings

NEO = job_cases.NEO_HOOKE
BALL = {"sphere": {"centre": [1, 0.3, 1.9], "radius": 1.2}, "displacement": [0, 0, -0.1]}
ROLLER = {"cylinder": {"point": [1, 0.5, 0.5], "axis": [1, 0.1, 0], "radius": 0.65, "inside": True}}
CASES = {
    "RigidFace": block(NEO, [CLAMP, end(rigid={"force": [1, 2, 3], "moment": [3, -1, 2]})], 1),
    "RigidFace that is turned": block(
        NEO,
        [CLAMP, end(rigid={"free": ["x", "ry"]}, rotation={"axis": [1, 0, 0], "degrees": 9})],
        1,
    ),
    "ElasticBed": block(NEO, [CLAMP, end(spring={"normal": 2.0, "tangential": 0.5})], 1),
    "Cavity": job_cases.balloon_case(cavity={"volume": 2.0}),
    "Cavity under a plate": sector({"rigid": {"free": ["z"]}}),
    "Cavity on springs": sector({"spring": {"normal": 1.0}}),
    "Cavity of a ring under a plate": sleeve({"rigid": {}}),
}


@pytest.mark.parametrize("kind", CASES)
def test_derivatives_agree_with_differences(kind):
    model = build_job(read_case(CASES[kind], MPI.COMM_SELF), MPI.COMM_SELF).model
    (term,) = (each for each in model.terms if type(each).__name__ == kind.split()[0])
    x, a, b = np.random.default_rng(0).normal(size=(3, model.layout.size)) * 0.01
    rows = [model.nodes.owned, *model.layout.scalars.values()]

    def at(state, *changes):
        model.x.array[:] = state
        add = partial(term.add_derivative, changes=[*map(Change, changes)])
        return model.assemble(
            [partial(add if changes else term.add_forces, model.localise(model.x))]
        )

    def assert_close(ours, other):
        for each in rows:  # each kind of equation on its own scale
            size = abs(other.array[each]).max()
            assert ours.array[each] == pytest.approx(other.array[each], abs=1e-5 * size + 1e-12)

    h = 1e-3
    assert at(x, a).norm() > 0
    assert_close(at(x, a), (at(x + h * a) - at(x - h * a)) / (2 * h))
    assert_close(at(x, a, b), (at(x + h * b, a) - at(x - h * b, a)) / (2 * h))
    expected, product, along = at(x, a), model.x.duplicate(), model.x.duplicate()
    matrix = new_matrix(model.layout, model.layout.cells, np.zeros(len(x), dtype=bool))
    term.add_tangent(model.localise(model.x), matrix)
    along.array[:] = a
    finish(matrix, 0 * x).mult(along, product)
    assert_close(product, expected)


@pytest.mark.parametrize("friction", [0, 0.2])
@pytest.mark.parametrize("tool", [BALL, ROLLER])
def test_the_tangent_of_a_tool_is_exact_at_an_equilibrium(tool, friction):
    case = block(NEO, [CLAMP], 1, tool=[tool | {"friction": friction}])
    job, run = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF), RunState()
    model, pasts = job.model, [{}]
    solver = Solver(model, lambda *_: DirectSolver(), Settings(), run.result)
    pasts += [model.state.past.memos for _ in Driver(solver, run).through(job.stages[0], None)]
    (term,) = (each for each in model.terms if isinstance(each, Contact))
    term.recall(pasts[-2])
    x, h = model.x.array.copy(), 1e-7
    change = np.random.default_rng(0).normal(size=len(x))
    term.active_set.begin(model.localise(model.x), True)
    assumed = term.active_set.assumed()
    assert run.result.converged and term.active_set.status.closed.any()
    # It is exact for the changes that keep closed gaps closed, as Newton's steps do.
    coupling = assumed.coupling(model.localise(model.x))
    gaps = coupling.matrix.toarray()[term.unknowns.normal[term.active_set.status.closed]]
    change[coupling.numbers] -= np.linalg.lstsq(gaps, gaps @ change[coupling.numbers])[0]

    def at(state, add):
        model.x.array[:] = state
        return model.assemble([partial(add, model.localise(model.x))]).array.copy()

    ahead, behind = (at(x + each * change, assumed.add_forces) for each in (h, -h))
    exact = at(x, partial(assumed.add_derivative, changes=[Change(change)]))
    assert exact == pytest.approx((ahead - behind) / (2 * h), abs=1e-4 * abs(exact).max())


def test_a_fit_keeps_the_helices_and_the_active_tension_of_its_case(tmp_path):
    fibres = {"around": {}, "degrees": [35, -35]}
    tissue = {"model": "holzapfel-gasser-ogden", "C10": 0.5, "k1": 1.0, "k2": 0.6}
    tissue |= {"fibres": fibres, "active_tension": 0.3}
    case = job_cases.tube_section(1, 0.3, 2, tissue, 0.2, 0.8)
    curve = solve(case | {"output": {"steps": 4}}).curve[1:]
    rows = [[each.load_factor, each.probes["bore"]["displacement"][0]] for each in curve]
    np.savetxt(tmp_path / "bore.csv", rows, delimiter=",", header="load factor,u", comments="")
    (tmp_path / "tube.toml").write_text(as_toml(case | {"material": tissue | {"k1": 2.0}}))
    data = {"file": str(tmp_path / "bore.csv"), "case": str(tmp_path / "tube.toml")}
    data |= {"measured": "probe", "component": "x"}
    result = hyperbar.fit({"data": [data], "fit": {"fixed": ["C10", "k2", "kappa"]}})
    assert result.parameters["k1"] == pytest.approx(1.0, rel=1e-5)


@pytest.mark.parametrize("drive", [{"displacement": {"x": 1.0}}, {"rigid": {"force": [1, 0, 0]}}])
def test_a_fit_goes_through_a_rigid_face(drive, tmp_path):
    case = block(NEO, [CLAMP, end(**{"rigid": {}} | drive)], 1)
    curve = solve(case | {"output": {"steps": 2}}).curve[1:]
    rows = [[each.mean_displacements["xmax"][0], -each.reactions["xmin"][0]] for each in curve]
    np.savetxt(tmp_path / "pull.csv", rows, delimiter=",", header="displacement,force", comments="")
    (tmp_path / "case.toml").write_text(as_toml(case | {"material": NEO | {"mu": 3.0}}))
    data = {"file": str(tmp_path / "pull.csv"), "case": str(tmp_path / "case.toml")}
    result = hyperbar.fit({"data": [data | {"measured": "force"}]})
    assert result.parameters["mu"] == pytest.approx(1.0, rel=1e-5)
