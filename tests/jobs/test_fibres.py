import meshio
import numpy as np
import pytest
import ufl
from forward_samples import SLIDES, block, end, tip
from launch import ROOT
from solving import solve
from support import job_cases

import hyperbar

TISSUE = {"model": "holzapfel-gasser-ogden", "C10": 0.5, "k1": 1.0, "k2": 0.3}
NEO = {"model": "neo-hooke", "mu": 1.0}


def test_a_two_layer_artery_is_stretched_and_then_inflated():
    for _, ours, exact in job_cases.artery(solve):
        assert ours == pytest.approx(exact, rel=2e-3)


def helices(x):
    hoop, axis = np.array([-x[1], x[0], 0]) / np.hypot(x[0], x[1]), np.array([0, 0, 1])
    return [np.cos(0.5) * hoop + sense * np.sin(0.5) * axis for sense in (1, -1)]


def test_fibres_around_an_axis_are_those_of_a_function_and_of_a_section():
    sides = [{"on": each, "slide": True} for each in ("first", "second", "ends")]
    case = {
        "mesh": {"file": str(ROOT / "meshes/wedge.msh")},
        "boundary": [*sides, {"on": "inner", "pressure": 1.0}],
        "probe": [{"name": "tip", "at": [np.cos(0.6), np.sin(0.6), 0]}],
    }
    degrees = np.degrees([0.5, -0.5]).tolist()
    around = {"around": {"axis": [0, 0, 2], "point": [0, 0, 5]}, "degrees": degrees}
    first, second = (
        solve(case | {"material": TISSUE | {"fibres": each}}) for each in (around, helices)
    )
    assert tip(first) == pytest.approx(tip(second))
    assert (first.stable, first.warnings) == (True, [])
    grid, frame = first.fields()
    expected = [helices(each)[1] for each in grid.points[grid.cells].mean(axis=1)]
    assert abs(np.sum(frame.cell_data["fibre_2"] * expected, axis=1)) == pytest.approx(1, abs=1e-4)
    section = job_cases.tube_section(1, 1, 6, TISSUE | {"fibres": around | {"around": {}}}, 0, 1.0)
    bore = solve(section).probes["bore"]["displacement"][0]
    assert np.linalg.norm(tip(first)) == pytest.approx(bore, rel=2e-3)


@pytest.mark.parametrize("where", ["point_data", "cell_data"])
def test_fibres_come_from_the_mesh_file_in_either_sense(where, tmp_path):
    points = np.array([[x, y, 0.0] for y in (0, 1) for x in (0, 1, 2)])
    arrows = np.outer([1, -2, 3, -1, 1, -1], [2.0, 1.0, 0.0])
    data = {"f": arrows if where == "point_data" else [arrows[:2]]}
    cells = [("quad", [[0, 1, 4, 3], [1, 2, 5, 4]])]
    meshio.Mesh(points, cells, **{where: data}).write(tmp_path / "strip.vtu")
    case = {
        "mesh": {"file": str(tmp_path / "strip.vtu"), "hypothesis": "plane-stress"},
        "boundary": [*SLIDES[:2], end(traction=[1, 0])],
        "probe": [{"name": "tip", "at": [2, 1]}],
    }
    kinds = {"field": "f"}, [2, 1], lambda x: ufl.as_vector([2 + 0 * x[0], 1])
    read, *others = (solve(case | {"material": TISSUE | {"fibres": k}}) for k in kinds)
    for other in others:
        assert tip(read) == pytest.approx(tip(other))
    assert read.warnings == []


@pytest.mark.parametrize("material", [NEO, TISSUE])
def test_a_stage_scales_the_active_tension(material):
    muscle = material | {"fibres": [1, 0, 0], "active_tension": 3.0}
    stages = [{"name": "rest", "factors": {}}, {"factors": {"material": 0.5}}]
    solution = solve(block(muscle, SLIDES, 1, stage=stages))
    assert solution.stages["rest"]["probes"]["tip"]["displacement"] == pytest.approx([0, 0, 0])
    # The slack fibres add nothing, so λ − λ⁻² + Ta λ = 0.
    assert 1 + tip(solution)[0] / 2 == pytest.approx(2.5 ** (-1 / 3))
    assert (solution.stable, solution.warnings) == (True, [])


def test_one_helix_in_a_section_gets_a_warning():
    lone = TISSUE | {"fibres": {"around": {}, "degrees": 30}}
    (warning,) = solve(job_cases.tube_section(1, 1, 2, lone, 0, 0.1)).warnings
    assert "mirror-symmetric" in warning


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fibres": {"around": {}}}, "three numbers each"),
        ({"fibres": {"around": {"axis": [0, 0, 0]}}}, "is zero"),
        ({"fibres": {"arond": {}}}, "did you mean 'around'"),
        ({"fibres": {"field": "f", "degrees": 3}}, "goes with around"),
        ({"fibres": {"field": "f"}}, "unknown vector array 'f'"),
        ({"fibres": [1, 0]}, "three numbers"),
        ({"fibres": "fibre"}, "material.fibres"),
        ({"fibres": lambda x: [x[0] > 1, 0, 0]}, "is zero or not a number at"),
        ({"fibres": lambda x: x[7]}, "the function failed"),
        ({"fibres": lambda x: 1.0}, "Return a direction"),
        ({"fibres": [1, 0, 0], "active_tension": "big"}, "active_tension"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(block(TISSUE | keys, SLIDES, 1))


def test_the_beam_of_land_and_others():
    ((_, ours, published),) = job_cases.land_beam(solve, across=2)
    assert ours == pytest.approx(published, abs=0.03)


@pytest.mark.slow
def test_the_contracting_ventricle_of_land_and_others():
    ((_, ours, published),) = job_cases.land_contraction(solve)
    assert ours == pytest.approx(published, rel=0.01)
