"""Materials that are sums of parts, in solved bodies."""

import json

import febio_stresses as febio
import launch
import numpy as np
import pytest
from forward_samples import CLAMP, SLIDES, as_toml, block, end, tip
from scipy.optimize import fsolve
from solving import solve

import hyperbar
from hyperbar.case.forward.material import SolidSpec
from hyperbar.case.json_schema import json_schema

NEO = {"model": "neo-hooke", "mu": 1.0}
FIBRE = {"model": "exponential-fibre", "ksi": 2.0, "alpha": 0.5, "beta": 2.0}
ALONG_X = FIBRE | {"fibres": [1, 0, 0]}
WOOD = {"model": "orthotropic-saint-venant-kirchhoff", "E1": 9, "E2": 4, "E3": 2, "G12": 1.5}
WOOD |= {"G13": 1.1, "G23": 0.7, "nu12": 0.3, "nu13": 0.2, "nu23": 0.4}
AROUND = {"around": {"axis": [0, 0, 1], "point": [-1, -1, 0]}}


def pulled(material, traction=1.5):
    return block(material, [*SLIDES, end(traction=[traction, 0, 0])], across=1)


def bent(material, across=1):
    return block(material, [CLAMP, end(traction=[0.5, 0.05, 0])], across)


def stretches(solution):
    return 1 + tip(solution) / [2, 1, 1]


def test_coupled_and_uncoupled_parts_with_k_have_the_sum_of_their_stresses():
    across = {"model": "power-linear-fibre", "E": 3.0, "lam0": 1.02, "beta": 2.0}
    parts = [NEO, ALONG_X | {"coupled": True}, across | {"fibres": [[2, 1, 0], [2, -1, 0]]}]
    solution = solve(pulled({"parts": parts, "K": 4.0, "volumetric": "quadratic"}, 3.0))

    def imbalance(diagonal):
        F, J = np.diag(diagonal), np.prod(diagonal)
        stress = febio.cauchy("incomp neo-Hookean", {"G": 1}, F) + febio.pressure(4, 2, J)
        stress += febio.cauchy("fiber-exp-pow", FIBRE, F)
        stress += 2 * febio.cauchy(
            "fiber-pow-linear-uncoupled", across, F, [[2, 1, 0] / np.sqrt(5)]
        )
        return J * stress.diagonal() / diagonal - [3, 0, 0]

    assert stretches(solution) == pytest.approx(fsolve(imbalance, [1.2, 0.95, 0.95]), rel=1e-6)
    assert solution.warnings == []


def test_with_nothing_to_resist_a_change_of_volume_the_sum_is_incompressible():
    x, y, z = stretches(solve(pulled({"parts": [NEO, ALONG_X | {"coupled": True}]})))
    fibre = 2 * x * 2.0 * (x * x - 1) * np.exp(0.5 * (x * x - 1) ** 2)
    assert (x - x**-2 + fibre, x * y * z) == pytest.approx((1.5, 1), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "outer",
    [
        {"K": 50.0, "mullins": {"r": 2, "m": 0.3}, "prony": {"g": 0.3, "tau": 1.0}},
        {"active_tension": 0.3, "growth": [1.1, 1.0, 0.95]},
    ],
)
def test_the_outer_keys_act_as_on_the_same_energy_in_one_model(outer):
    fibres = {"fibres": AROUND | {"degrees": [20, -40]}}
    whole = {"model": "holzapfel-gasser-ogden", "C10": 0.5, "k1": 2.0, "k2": 0.5, **fibres}
    halves = [NEO | {"mu": 0.25}, FIBRE | fibres, NEO | {"mu": 0.75}]
    stages = [{"duration": 1.0}, {"duration": 1.0, "factors": {"xmax": 0.4}}]
    one, other = (
        solve(bent(each | outer) | {"stage": stages}) for each in (whole, {"parts": halves})
    )
    assert tip(other) == pytest.approx(tip(one), rel=1e-5)


@pytest.mark.slow
def test_relaxation_spares_a_bulk_part_as_it_spares_k():
    prony = {"prony": {"g": 0.5, "tau": 1.0}}
    whole = NEO | {"K": 4.0, "volumetric": "quadratic"}
    parts = {"parts": [NEO, {"model": "polynomial-bulk", "D1": 0.5}]}
    one, other = (
        solve(pulled(each | prony) | {"stage": [{"duration": 2.0}]}) for each in (whole, parts)
    )
    assert tip(other) == pytest.approx(tip(one), rel=1e-6)


@pytest.mark.slow
def test_fibres_beside_the_parts_are_the_ones_that_pull():
    material = {"parts": [NEO, FIBRE | {"fibres": [0, 0, 1]}], "active_tension": 0.7}
    x, y, z = stretches(solve(pulled(material | {"fibres": [1, 0, 0]}, 0.0)))
    fibre = 2 * z * z * 2.0 * (z * z - 1) * np.exp(0.5 * (z * z - 1) ** 2)
    assert (1.7 * x * x, z * z + fibre) == pytest.approx((y * y, y * y), rel=1e-6)


@pytest.mark.slow
def test_a_frame_stays_perpendicular_behind_the_fibres_of_another_part():
    def skew(x):
        return [[1, x[0], 0], [0.1 - x[0], 1, 0.1]]

    slack = FIBRE | {"lam0": 5.0, "fibres": [1, 1, 0]}
    alone, second = (
        solve(bent(each))
        for each in (WOOD | {"fibres": skew}, {"parts": [slack, WOOD | {"fibres": skew}]})
    )
    assert tip(second) == pytest.approx(tip(alone), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("K", [1e3, 1e4])
def test_stiff_bulk_parts_converge_like_k_and_do_not_lock(K):
    plain = solve(bent(NEO | {"K": K}, across=2))
    series = {"model": "polynomial-bulk", "D1": 2 / K, "D2": 2 / K}
    for part in (series, {"model": "simo-taylor-bulk", "K": K}):
        found = solve(bent({"parts": [NEO, part]}, across=2))
        assert tip(found) == pytest.approx(tip(plain), rel=2e-3, abs=1e-4)
        assert found.iterations <= plain.iterations + 3


@pytest.mark.slow
def test_two_ranks_give_the_same_and_the_report_is_written(tmp_path):
    parts = [NEO, FIBRE | {"fibres": AROUND, "coupled": True}, ALONG_X]
    case = bent({"parts": parts, "K": 100.0}, across=2)
    script = (
        "import json, sys\nfrom mpi4py import MPI\nfrom solving import solve\n"
        "found = solve(json.loads(sys.argv[1]), out=sys.argv[2]).probes['tip']['displacement']\n"
        "if MPI.COMM_WORLD.rank == 0: print(json.dumps(list(found)))"
    )
    run = launch.script("-c", script, json.dumps(case), tmp_path / "out", ranks=2)
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout) == pytest.approx(tip(solve(case)), rel=1e-6)
    assert list((tmp_path / "out").glob("*.html"))


def with_part(part, **outer):
    return {"parts": [NEO, part], **outer}


@pytest.mark.parametrize(
    ("material", "message"),
    [
        (ALONG_X, "exponential-fibre is no solid by itself"),
        ({"parts": [ALONG_X]}, "none of them is a solid"),
        ({"parts": []}, r"material\.parts: .*at least 1"),
        (NEO | {"parts": [NEO]}, "exactly one of model and parts"),
        ({"parts": 2}, "exactly one of model and parts"),
        (with_part({"mu": 1}), r"parts\[2\]\.model: is missing"),
        (with_part({"model": "yoeh"}), r"parts\[2\]: unknown model 'yoeh'"),
        (with_part(FIBRE), r"parts\[2\]: exponential-fibre needs fibre directions"),
        (with_part(ALONG_X | {"beta": 1}), r"parts\[2\]: beta must be at least 2"),
        (with_part(FIBRE | {"fibres": {"field": "f"}}), r"parts\[2\]: .*'f'"),
        (with_part(NEO | {"K": 9}), r"parts\[2\]: K acts on the whole sum"),
        (with_part(NEO | {"poisson": 0.3}), r"parts\[2\]: poisson stands for K"),
        (with_part(NEO | {"mullins": {"r": 2}}), r"parts\[2\]: mullins acts on the whole sum"),
        (with_part({"parts": [NEO]}), r"parts\[2\]: a part cannot have parts"),
        (with_part({"model": "linear", "E": 1}), r"parts\[2\]: linear is for the bar only"),
        (with_part({"model": "polynomial"}), r"parts\[2\]: polynomial: give a coefficient"),
        (with_part({"model": "polynomial-bulk"}), r"parts\[2\]: .*give a compressibility"),
        (with_part({"model": "mooney-rivlin", "C10": 1, "C01": -1}), r"parts\[2\]: .*polynomial"),
        (with_part({"model": "simo-taylor-bulk", "K": 9, "coupled": False}), "always sees"),
        (with_part({"model": "simo-taylor-bulk", "K": 9}, volumetric="quadratic"), "its own"),
        (with_part(WOOD | {"nu12": 2, "fibres": np.eye(3)[:2]}), "unstable at rest"),
        (with_part(NEO, mu=1), "A parameter goes inside its part"),
        (with_part(NEO, K=-1), "K must be greater than 0"),
        (with_part(ALONG_X, fibres=[1, 0, 0]), "serve only active_tension and growth"),
        (with_part(NEO, active_tension=1), "acts along fibres"),
        (with_part({"model": "polynomial", "C10": -2}), r"parts\[2\]\.C10 = -2: the shear"),
    ],
)
def test_bad_input(material, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(pulled(material))


def test_a_fit_through_a_sum_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(pulled(with_part(NEO))))
    data = {"file": "unread.csv", "case": str(tmp_path / "case.toml"), "measured": "probe"}
    with pytest.raises(hyperbar.InputError, match="material: parts: a fit cannot use"):
        hyperbar.fit({"data": [data]})


def test_only_a_sum_has_parts_among_its_dumped_inputs():
    plain, total = (
        SolidSpec.model_validate(each).model_dump(exclude_none=True, warnings=False)
        for each in (NEO, {"parts": [NEO]})
    )
    assert plain == NEO | {"fibres": []}
    assert total == {"parts": [plain], "fibres": []}
    assert not json_schema("case")["$defs"]["SolidSpec"]["required"]
