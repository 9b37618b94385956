"""The Mullins effect, a Prony series and users' internal variables, against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from forward_samples import CLAMP, SLIDES, as_toml, block, end, tip
from scipy.integrate import quad
from solving import solve
from support import history_cases as cases
from support.history_cases import SPECIMENS, cauchy_stresses, uniaxial_case
from support.job_cases import column_case

import hyperbar

NEO = cases.NEO_HOOKE
MULLINS = {"r": 2.0, "m": 0.3, "beta": 0.2}
PRONY = {"g": [0.3, 0.2], "tau": [0.1, 2.0]}
BOTH = NEO | {"mullins": MULLINS, "prony": PRONY}
DAMAGE = {"model": str(Path(__file__).with_name("damage.py")), "mu": 1.0, "scale": 5.0}
MAXWELL = {"model": str(Path(__file__).with_name("maxwell.py")), "mu": 1.0, "G": 0.4, "tau": 1.0}
CYCLES = [(1, 2.0), (2, 1.2), (3, 2.5), (3.5, 2.5), (4, 1.6)]


def assert_agree(rows, published, rel):
    _, ours, exact = zip(*rows, strict=True)
    assert exact == pytest.approx(published, rel=3e-5)
    assert ours == pytest.approx(exact, rel=rel)


@pytest.mark.parametrize("specimen", SPECIMENS)
def test_vm268(specimen):
    published = [12.6667, 28, 69.3333, 39.6626, 20.8227, 8.67043]
    assert_agree(cases.mullins(solve, specimen), published, 1e-8)


@pytest.mark.parametrize(("specimen", "steps"), [*((each, 1) for each in SPECIMENS), ("bar", 7)])
def test_ramps_and_holds(specimen, steps):
    published = [1.394723, 2.748380, 2.117283, 0.486337, -0.755627, -0.277980]
    assert_agree(cases.ramps(solve, specimen, steps), published, 2e-3)


@pytest.mark.slow
def test_vm234():
    assert_agree(cases.vm234(solve, pieces=60), [601_538], 5e-3)


def test_plane_strain_relaxes_as_its_closed_form():
    mesh = cases.SECTION | {"hypothesis": "plane-strain"}
    case = uniaxial_case(NEO | {"prony": PRONY}, [(0, 2.0), (0.3, 2.0)], "plane-stress")
    left = 1 + np.dot(PRONY["g"], np.exp(-0.3 / np.array(PRONY["tau"]))) / 0.5
    assert cauchy_stresses(solve(case | {"mesh": mesh})) == pytest.approx([7.5, 3.75 * left])


@pytest.mark.parametrize("method", ["enr-point", "enr-line", "newton"])
def test_the_two_together(method):
    exact = cases.uniaxial_reference(BOTH, CYCLES, [time for time, _ in CYCLES])
    found = solve(uniaxial_case(BOTH, CYCLES), method)
    # One stress is close to zero, at 1.5 % of the peak.
    assert cauchy_stresses(found) == pytest.approx(exact, rel=5e-3, abs=2e-4 * max(exact))
    assert (found.physical_time, found.time, found.warnings) == (4, 5, [])


@pytest.mark.parametrize("bulk", [{}, {"K": 5.0}, {"K": 500.0, "volumetric": "quadratic"}])
def test_the_limits_of_time_are_elastic_on_any_mesh(bulk):
    def bent(material, **stage):
        loads = [CLAMP, end(traction=[0.5, 0, 0.2])]
        stages = [{"factors": {"xmax": 1}, **stage}]
        return solve(block(material | bulk, loads, across=1, stage=stages))

    viscous = NEO | {"prony": PRONY}
    slow, elastic = bent(viscous), bent(NEO)
    assert tip(slow) == pytest.approx(tip(elastic), rel=1e-7)
    assert tip(bent(viscous, duration=0)) == pytest.approx(tip(bent(NEO | {"mu": 2.0})), rel=1e-7)
    assert slow.energies["work"] == pytest.approx(elastic.energies["stored"], rel=1e-7)
    assert "No stage has a duration" in slow.notes[0]


def test_a_foam_relaxes_as_a_whole():
    foam = {"model": "hyperfoam", "mu1": 1.0, "alpha1": 4.0, "nu1": 0.2}
    path = [(0, 0.6), (0.3, 0.6)]
    elastic = solve(uniaxial_case(foam, path)).reactions["end"][0]
    stages = solve(uniaxial_case(foam | {"prony": PRONY}, path)).stages.values()
    left = 1 + np.dot(PRONY["g"], np.exp(-0.3 / np.array(PRONY["tau"]))) / 0.5
    forces = [each["reactions"]["end"][0] for each in stages]
    assert forces == pytest.approx([2 * elastic, left * elastic])


def test_only_the_deviatoric_part_of_a_users_split_energy_has_a_history(tmp_path):
    (tmp_path / "split.py").write_text(
        "from hyperbar.materials import material\n@material(coupled=True)\n"
        "def energy(d, mu, k):\n    return mu/2 * (d.isochoric.I1 - 3) + k/2 * (d.J - 1)**2\n"
    )
    own = BOTH | {"model": str(tmp_path / "split.py"), "k": 4.0}
    built_in = BOTH | {"K": 4.0, "volumetric": "quadratic"}
    ours, theirs = (solve(uniaxial_case(each, CYCLES[:2])) for each in (own, built_in))
    assert ours.reactions["end"] == pytest.approx(theirs.reactions["end"], rel=1e-7)


def test_a_users_damage():
    found = solve(uniaxial_case(DAMAGE, [(None, 2.0), (None, 1.5), (None, 1.0)], "solid"))
    left = np.exp(-1 / 5)  # the virgin energy is 1 at a stretch of 2
    exact = [left * cases.neo_hooke_stress(each) for each in (2.0, 1.5, 1.0)]
    assert cauchy_stresses(found) == pytest.approx(exact, abs=1e-8)
    assert found.energies["stored"] == pytest.approx(0, abs=1e-9)
    assert found.energies["dissipated"] == pytest.approx({"internal": 5 * (1 - left) - left})


def test_a_users_maxwell_element():
    def strain(time, slope):  # the fading memory of the rate of an entry of C/2
        return quad(lambda then: np.exp(then - time) * slope(1 + then / 2) / 2, 0, min(time, 2))[0]

    def stress(time, stretch=2.0):
        along, across = strain(time, lambda s: s), strain(time, lambda s: -0.5 / s**2)
        return cases.neo_hooke_stress(stretch) + 0.8 * (stretch**2 * along - across / stretch)

    found = solve(uniaxial_case(MAXWELL, [(2, 2.0), (3, 2.0)]))
    assert cauchy_stresses(found) == pytest.approx([stress(2), stress(3)], rel=2e-3)


@pytest.mark.parametrize("material", [BOTH, MAXWELL, NEO | {"mullins": MULLINS}])
def test_the_work_is_the_area_under_the_curve(material):
    path = [(1, 2.0), (2, 1.0), (200, 1.0)]
    drawn, coarse = (solve(uniaxial_case(material, path, steps=each)) for each in (60, 1))
    area = np.trapezoid(drawn.curves["end.reaction_x"], drawn.curves["end.displacement_x"])
    assert drawn.energies["work"] == pytest.approx(area, rel=3e-3)
    assert sum(coarse.energies["dissipated"].values()) == pytest.approx(area, rel=1e-2)
    assert coarse.energies["stored"] == pytest.approx(0, abs=1e-6)
    assert coarse.fields()[1].cell_data["dissipation"] == pytest.approx(area, rel=1e-2)
    assert (coarse.fields(0)[1].cell_data["dissipation"] == 0).all()


@pytest.mark.parametrize("duration", [3.0, 1e6, None])
def test_creep_dissipates_the_work_of_its_load(duration):
    case = uniaxial_case(NEO | {"prony": {"g": 0.6, "tau": 1.0}}, [])
    case["boundary"][-1] = {"name": "end", "on": "xmax", "force": [1.0]}
    hold = {"factors": {}} if duration is None else {"duration": duration}
    loaded, held = solve(
        case | {"stage": [{"factors": {"end": 1}, "duration": 0}, hold]}
    ).stages.values()
    crept = held["mean_displacements"]["end"][0] - loaded["mean_displacements"]["end"][0]
    assert crept > 0.1
    work = held["energies"]["work"] - loaded["energies"]["work"]
    assert work == pytest.approx(crept, rel=5e-3 if duration else 5e-2)


def test_a_column_that_would_creep_into_buckling_is_stable_only_for_a_while():
    case = column_case(1.5, length=20.0) | {"solver": {}}
    case["material"] = NEO | {"prony": {"g": 0.6, "tau": 1.0}}
    stages = [{"factors": {"xmax": 1}, "duration": 0}, {"duration": 0.01}, {"duration": 100}]
    found = solve(case | {"stage": stages})
    assert [each["stable"] for each in found.stages.values()] == [True, True, False]
    assert "may still creep" in solve(case | {"stage": stages[:2]}).stability


def test_a_slender_strip_that_recovers_in_tension_is_stable():
    case = uniaxial_case(NEO | {"prony": {"g": 0.3, "tau": 1.0}}, [(3, 1.3), (3.5, 1.2)], "solid")
    case["mesh"] = {"box": {"size": [60, 2, 1], "cells": [40, 1, 1]}}
    case["boundary"] = [CLAMP, end(name="end", displacement={"x": 60, "y": 0, "z": 0})]
    assert [each["stable"] for each in solve(case).stages.values()] == [True, True]


def test_the_stress_that_unloading_leaves_does_not_make_a_mesh_too_coarse():
    stages = [{"factors": {"xmax": 1}, "duration": 1}, {"release": "xmax", "duration": 1}]
    found = solve(block(BOTH, [CLAMP, end(displacement={"x": 1, "z": 0.3})], stage=stages))
    loaded, released = (each["stress_error"] for each in found.stages.values())
    assert (loaded < 0.1, released > 0.25, found.warnings) == (True, True, [])


@pytest.mark.parametrize(
    ("given", "own"),
    [
        ({"model": "neo-hooke", "C10": 0.4}, {"model": "neo-hooke", "mu": 0.8}),
        (
            {"model": "mooney-rivlin", "C10": 0.4, "C01": 0.1},
            {"model": "mooney-rivlin", "mu": 1.0, "nu": 0.8},
        ),
    ],
)
def test_the_constants_of_a_data_sheet(given, own):
    found = solve(uniaxial_case(given, [(None, 2.0)]))
    assert found.reactions["end"] == pytest.approx(
        [2 * (2 - 1 / 4) * (0.4 + given.get("C01", 0) / 2)]
    )
    soft = (solve(uniaxial_case(each | {"poisson": 0.3}, [(None, 2.0)])) for each in (given, own))
    assert next(soft).reactions["end"] == pytest.approx(next(soft).reactions["end"])


@pytest.mark.parametrize(("bulk", "mixed"), [(5.0, False), (5.0, True), (200.0, True)])
def test_a_quadratic_volumetric_term(bulk, mixed):
    walls = [{"on": f"{axis}max", "displacement": {axis: 0}} for axis in "yz"]
    material = NEO | {"K": bulk, "volumetric": "quadratic"}
    case = block(material, [*SLIDES, *walls, end(displacement={"x": -0.6})], across=1)
    case["mesh"]["mixed"] = mixed
    found, J = solve(case), 0.7
    assert found.reactions["xmax"][0] == pytest.approx(
        bulk * (J - 1) + 2 / 3 * (J**2 - 1) / J ** (5 / 3)
    )
    energy = bulk / 2 * (J - 1) ** 2 + ((J**2 + 2) / J ** (2 / 3) - 3) / 2
    assert found.energies == {
        "work": pytest.approx(2 * energy),
        "stored": pytest.approx(2 * energy),
        "dissipated": {},
    }


def test_a_form_may_call_its_parameters_as_the_new_keys_are_called(tmp_path):
    (tmp_path / "form.py").write_text(
        "def energy(d, growth, prony):\n    return growth*prony*(d.I1-3)"
    )
    material = {"model": str(tmp_path / "form.py"), "growth": 0.25, "prony": 2}
    assert cauchy_stresses(solve(uniaxial_case(material, [(None, 2.0)]))) == pytest.approx([3.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"prony": {"g": [0.6, 0.4], "tau": [1, 2]}},
            r"material.prony: the shares g sum to 1,.*less",
        ),
        ({"prony": {"g": [0.6], "tau": [-1]}}, "tau must be a positive time.*not -1"),
        ({"prony": {"g": [0.6], "tau": [0]}}, "tau must be a positive time"),
        ({"prony": {"g": [-0.1], "tau": [1]}}, "g must not be negative"),
        ({"prony": {"g": [0.1, 0.2], "tau": [1]}}, "Give a tau for each g"),
        ({"prony": {"g": [0.1], "tua": [1]}}, "did you mean 'tau'"),
        ({"prony": 3}, r"prony = \{ g ="),
        ({"mullins": MULLINS | {"r": 1}}, "r must be greater than 1"),
        ({"mullins": {"r": 2}}, "nor both zero"),
        ({"mullins": MULLINS | {"beta": -1}}, "must not be negative"),
        ({"mulins": MULLINS}, "did you mean 'mullins'"),
        ({"volumetric": "square"}, "quadratic"),
        ({"C10": 0.5}, "mu is also set by C10"),
        ({"model": "mooney-rivlin", "C10": 0.5}, "C01 is missing"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(uniaxial_case(NEO | keys, CYCLES))


def test_time_cannot_run_backwards():
    with pytest.raises(hyperbar.InputError, match=r"stage\[2\]: duration must be from 0.*not -1"):
        solve(uniaxial_case(BOTH, [(2, 2.0), (1, 1.0)]))
    with pytest.raises(hyperbar.InputError, match=r"stage\[1\].duration: with follow"):
        solve(uniaxial_case(BOTH, CYCLES) | {"solver": {"follow": "path"}})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (") / mean", ")", "stress jumps"),
        ("mean_decay(dt / tau)", "(1 - ufl.exp(-dt / tau)) / (dt / tau)", r"form.py, line 11"),
        (', "C": d.C}', "}", "a new value for each of strain, C"),
        ('"C": d.C}', '"C": d.I1}', "the new C has the shape"),
        (', {"strain": strain, "C": d.C}', "", "a dict of the new variables"),
        ("d, old, dt,", "d, dt,", r"takes \(d, old, dt\)"),
        ("np.eye(3)", '"one"', "a name and a first value"),
    ],
)
def test_mistakes_in_a_form_are_named(old, new, message, tmp_path):
    (tmp_path / "form.py").write_text(Path(MAXWELL["model"]).read_text().replace(old, new))
    with pytest.raises(hyperbar.InputError, match=message):
        solve(uniaxial_case(MAXWELL | {"model": str(tmp_path / "form.py")}, CYCLES))


def test_a_fit_refuses_a_history_that_it_would_ignore(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(uniaxial_case(DAMAGE, CYCLES[:1])))
    (tmp_path / "data.csv").write_text("displacement,force\n0.5,1\n1,1.7\n")
    data = {"file": tmp_path / "data.csv", "case": tmp_path / "case.toml", "measured": "force"}
    with pytest.raises(hyperbar.InputError, match="a fit cannot follow"):
        hyperbar.fit({"data": [data]})
