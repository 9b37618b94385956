"""Stress-free stretches, against closed forms."""

import tomllib

import numpy as np
import pytest
from forward_samples import SLIDES, as_toml, block, end, tip
from solving import solve
from support import history_cases as cases
from support.history_cases import SPECIMENS, uniaxial_case

import hyperbar

NEO = cases.NEO_HOOKE
TISSUE = {"model": "holzapfel-gasser-ogden", "C10": 0.5, "k1": 2.0, "k2": 1.0}


def test_a_bilayer():
    _, ours, exact = zip(*cases.bilayer(solve), strict=True)
    assert exact == pytest.approx([0.022387, 0.213619, 0.121520], rel=3e-5)
    assert ours == pytest.approx(exact, rel=1e-4)


def test_an_opening_angle():
    _, ours, exact = zip(*cases.opening_angle(solve), strict=True)
    assert exact == pytest.approx([0.695352, 1.19206, -0.303773, 0.232129], rel=1e-5)
    assert ours == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("specimen", SPECIMENS)
@pytest.mark.parametrize("bulk", [{}, {"K": 3.0}])
def test_a_grown_specimen_is_a_larger_one(specimen, bulk):
    grown = uniaxial_case(NEO | bulk | {"growth": 1.3}, [(None, 1.3 * 1.5)], specimen)
    grown["stage"][0]["factors"]["material"] = 1
    found, plain = solve(grown), solve(uniaxial_case(NEO | bulk, [(None, 1.5)], specimen))
    assert found.reactions["end"] == pytest.approx(1.3**2 * np.array(plain.reactions["end"]))
    assert found.energies["stored"] == pytest.approx(1.3**3 * plain.energies["stored"])
    ours, theirs = (each.fields()[1].cell_data for each in (found, plain))
    assert ours["von_mises"] == pytest.approx(theirs["von_mises"])
    assert ours["J"] == pytest.approx(1.3**3 * theirs["J"])


@pytest.mark.parametrize("specimen", ["bar", "plane-stress"])
def test_a_pressure_acts_on_the_grown_area(specimen):
    case = uniaxial_case(NEO | {"growth": 1.3}, [], specimen) | {"stage": []}
    case["boundary"][-1] = end(pressure=-cases.neo_hooke_stress(1.5))
    assert solve(case).mean_displacements["xmax"][0] == pytest.approx(1.3 * 1.5 - 1)


@pytest.mark.parametrize(
    ("material", "stretches"),
    [
        (NEO | {"growth": 3.0}, [3, 3, 3]),
        (NEO | {"growth": 0.4, "prony": {"g": 0.5, "tau": 1}}, [0.4, 0.4, 0.4]),
        (NEO | {"growth": [1.2, 0.9, 1.5]}, [1.2, 0.9, 1.5]),
        (NEO | {"growth": [1.2, 0.9, 0.9], "fibres": [0, 0, 1]}, [0.9, 0.9, 1.2]),
        (NEO | {"growth": [1.2, 0.9, 1.5], "fibres": [[0, 1, 0], [0, 1, 1]]}, [1.5, 1.2, 0.9]),
        (TISSUE | {"growth": [1.2, 0.9, 1.5], "fibres": [[1, 2, 0], [1, -2, 0]]}, [1.2, 0.9, 1.5]),
        ({"model": "gent", "mu": 1, "Jm": 5, "growth": [2.5, 1, 1]}, [2.5, 1, 1]),
    ],
)
def test_free_growth_has_no_stress(material, stretches):
    found = solve(block(material, SLIDES, across=1))
    assert tip(found) == pytest.approx(np.subtract(stretches, 1) * [2, 1, 1], abs=1e-7)
    assert found.fields()[1].cell_data["von_mises"] == pytest.approx(0, abs=1e-6)
    assert (found.stable, found.warnings) == (True, [])


def test_a_bar_grows_differently_across():
    case = uniaxial_case(NEO | {"growth": [1.0, 1.2, 1.5]}, []) | {"stage": []}
    found = solve(case)
    assert found.reactions["end"] == pytest.approx([1.8 * (2 - 1 / 4)])
    assert found.fields()[1].cell_data["lateral_stretches"][0, 1:] == pytest.approx(
        np.array([1.2, 1.5]) / 2**0.5
    )


def test_the_stock_solver_and_the_iterative_one_agree():
    clamp = {"on": "xmin", "displacement": {"x": 0, "y": 0, "z": 0}}
    case = block(NEO | {"growth": 1.1}, [clamp], across=1)
    found = tip(solve(case))
    assert tip(solve(case, "snes")) == pytest.approx(found, rel=1e-6)
    assert tip(solve(case | {"solver": {"linear": "iterative"}})) == pytest.approx(found, rel=1e-6)


def test_a_fit_keeps_the_growth_and_the_volumetric_term_of_its_case(tmp_path):
    material = NEO | {"growth": 0.9, "K": 4.0, "volumetric": "quadratic"}
    case = uniaxial_case(material, [(None, 1.0), (None, 2.0)], steps=3)
    case["stage"][0]["factors"]["material"] = 1
    curves = solve(case).curves
    rows = np.column_stack([curves["end.displacement_x"], curves["end.reaction_x"]])[-3:]
    np.savetxt(tmp_path / "data.csv", rows, delimiter=",", header="displacement,force", comments="")
    (tmp_path / "case.toml").write_text(as_toml(case | {"material": material | {"mu": 2.0}}))
    data = {"file": tmp_path / "data.csv", "case": tmp_path / "case.toml", "measured": "force"}
    assert hyperbar.fit({"data": [data]}, out=tmp_path).parameters["mu"] == pytest.approx(
        1, rel=1e-5
    )
    assert (
        tomllib.loads((tmp_path / "material.toml").read_text())["material"]["volumetric"]
        == "quadratic"
    )


@pytest.mark.parametrize(
    ("keys", "factor", "message"),
    [
        ({"growth": -0.1}, 1, "must be a stretch.*not -0.1"),
        ({"growth": [1, 2]}, 1, "growth.*3 items"),
        ({"growth": 0.5}, 2, "shrinks 'material' to nothing"),
        ({"growth": [1, 2, 3], "fibres": [1, 0, 0]}, 1, "needs a second direction"),
        ({"growth": [1, 2, 3], "fibres": [[1, 0, 0], [2, 0, 0]]}, 1, "not parallel"),
    ],
)
def test_mistakes_are_named(keys, factor, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(block(NEO | keys, SLIDES, across=1, stage=[{"factors": {"material": factor}}]))
