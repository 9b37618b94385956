"""Ordinary synthetic inputs that once gave a crash or a wrong material."""

import re
import shutil
import tomllib
from pathlib import Path

import launch
import numpy as np
import pytest
from fit_oracles import save
from forward_samples import as_toml
from solving import solve

import hyperbar
from hyperbar.errors import InputError
from hyperbar.labdata.tables.units import unit_of

FAULTS = Path(__file__).with_name("faults")


def fit(name, file="fit.toml", material=None, out=None, **keys):
    tables = tomllib.loads((FAULTS / name / file).read_text())
    data = [each | {"file": FAULTS / name / each["file"]} | keys for each in tables["data"]]
    return hyperbar.fit({"material": tables["material"] | (material or {}), "data": data}, out=out)


def quick(file, model, mode, options=None, **keys):
    tables = {"material": {"model": model}, "data": [{"file": file, "mode": mode, **keys}]}
    return hyperbar.fit(tables | {"fit": options or {}})


@pytest.mark.parametrize(
    ("name", "keys", "mu"),
    [
        ("comment_heading_mixed_spacing", {}, 0.5),
        ("comment_heading_mixed_spacing", {"separator": "\t"}, 0.5),
        ("crosshead_jitter_crash", {}, 0.5),
        ("crosshead_jitter_crash", {"zero": True}, 0.5),
        ("micronewton_ascii", {}, 0.005),
        ("micronewton_ascii", {"units": {"force": "uN"}}, 0.005),
        ("wet_gel_contact", {}, 0.007),
    ],
)
def test_the_right_modulus_with_no_warning(name, keys, mu):
    found = fit(name, **keys)
    assert (found.parameters["mu"], found.warnings) == (pytest.approx(mu, rel=3e-4), [])


def test_a_comment_that_names_quantities_is_no_heading(tmp_path):
    rows = "".join(f"{s},{0.5 * (s - s**-2)}\n" for s in (1.0, 1.2, 1.5, 2.0))
    (tmp_path / "a.csv").write_text("# stress against stretch\n" + rows)
    columns = {"stretch": 1, "nominal_stress": 2}
    found = quick(tmp_path / "a.csv", "neo-hooke", "uniaxial", columns=columns)
    assert found.parameters["mu"] == pytest.approx(0.5)


def test_slack_is_estimated_past_the_pull_of_a_liquid():
    edge = re.search(r"set zero = (\S+),", " ".join(fit("wet_gel_contact", zero=True).warnings))
    assert float(edge[1]) == pytest.approx(-2.1, abs=0.005)


def test_a_compression_before_a_tension_is_no_approach():
    travel = np.concatenate([np.linspace(-1e-4, -4, 20), np.linspace(-4, 20, 60)])
    load = 5 * (1 + travel / 20 - (1 + travel / 20) ** -2)
    data = {"mode": "uniaxial", "displacement": travel, "force": load, "zero": 0}
    found = hyperbar.fit(
        {"material": {"model": "neo-hooke"}, "data": [data | {"length": 20, "area": 10}]}
    )
    assert len(found.data[0].observed) == 80


def test_a_later_cycle_keeps_the_first_gap_as_rest():
    file = FAULTS / "cycle_rezeroes_gap" / "gap.csv"
    found = quick(file, "neo-hooke", "uniaxial-compression", area=50, cycle="last")
    assert (found.parameters["mu"], found.warnings) == (pytest.approx(0.1, rel=1e-5), [])
    assert "at rest at the first gap, 10" in found.data[0].read_as


def test_a_workbook_that_may_hide_per_cents_is_asked_about():
    assert fit("xlsb_per_cent", "xlsx.toml").parameters["mu"] == pytest.approx(0.4)
    with pytest.raises(InputError, match=r"shows as 50% is stored as 0\.5"):
        fit("xlsb_per_cent", "xlsb.toml")
    confirmed = fit("xlsb_per_cent", "xlsb.toml", units={"engineering_strain": "1"})
    assert confirmed.parameters["mu"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("text", "dimension"),
    [("pN", "force"), ("MN", "force"), ("mPa", "stress"), ("km", "length"), ("ns", "time")],
)
def test_no_unit_of_another_size_is_advised(text, dimension):
    with pytest.raises(InputError, match="convert the values") as caught:
        unit_of(text, dimension)
    assert "did you mean" not in str(caught.value)


def test_a_heading_with_an_unknown_unit_is_offered_none_to_copy(tmp_path):
    file = save(tmp_path / "a.csv", "Displacement (um),Force (pN)", [0, 1, 2], [0, 1, 2])
    with pytest.raises(InputError, match=r"unit 'pN'.*convert the values") as caught:
        quick(file, "neo-hooke", "uniaxial", length="10 um", area="1 um2")
    assert '= "' not in str(caught.value)


@pytest.mark.parametrize("name", ["strip_a.csv", "strip_b.csv"])
@pytest.mark.parametrize("starts", [{}, {"starts": 1}])
def test_shear_cannot_tell_the_sign_of_an_exponent(name, starts):
    file = FAULTS / "ogden_sign_in_shear" / name
    found = quick(file, "ogden", "pure-shear", {"terms": 1} | starts)
    assert found.parameters == pytest.approx({"mu1": 2e-3, "alpha1": 4}, rel=5e-3)
    assert found.determined is False
    assert re.match(
        r"pure and simple shear cannot tell the sign of alpha1.*uniaxial", *found.warnings
    )


def test_a_bound_or_another_mode_settles_the_sign():
    file, options = FAULTS / "ogden_sign_in_shear" / "strip_a.csv", {"terms": 1}
    bounded = quick(file, "ogden", "pure-shear", options | {"bounds": {"alpha1": [-9, 0]}})
    assert (bounded.parameters["alpha1"], bounded.warnings) == (pytest.approx(-4, rel=5e-3), [])
    s = np.linspace(1, 1.7, 15)
    slid = {"mode": "simple-shear", "shear_strain": s - 1 / s}
    slid["shear_stress"] = -(s**-4 - s**4) / (s + 1 / s)
    pulled = {"mode": "uniaxial", "stretch": s, "nominal_stress": -(s**-4 - s**2) / s}
    alone, both = (
        hyperbar.fit({"material": {"model": "ogden"}, "data": data, "fit": options})
        for data in ([slid], [slid, pulled])
    )
    assert (alone.parameters["alpha1"], alone.determined) == (pytest.approx(4), False)
    assert (both.parameters["alpha1"], both.determined) == (pytest.approx(-4), True)


@pytest.mark.slow
def test_all_models_include_the_foam_where_nothing_else_fits_a_compression():
    found = fit("all_omits_foam")
    assert found.model == "hyperfoam"
    assert found.parameters == pytest.approx({"mu1": 1.4, "alpha1": 15, "nu1": 0.01}, rel=1e-3)
    s = np.linspace(1, 0.5, 20)
    rubber = {"mode": "uniaxial", "stretch": s, "nominal_stress": s - s**-2}
    ranking = hyperbar.fit({"material": {"model": "all"}, "data": [rubber]}).ranking
    assert "hyperfoam" not in [each.model for each in ranking]


def calculix_stress(folder):
    if not shutil.which("ccx"):
        pytest.skip("CalculiX's ccx is not installed (Debian: calculix-ccx)")
    shutil.copy(FAULTS / "card_with_bulk_modulus" / "equibiaxial.inp", folder)
    assert launch.run("ccx", "equibiaxial", cwd=folder).returncode == 0
    return float((folder / "equibiaxial.dat").read_text().split()[-3])


def test_a_compressible_card_states_its_error(tmp_path):
    found = fit("card_with_bulk_modulus", out=tmp_path)
    (warning,) = found.warnings
    assert 'volumetric = "quadratic"' in warning
    stated = float(re.search(r"up to (\S+) %", (tmp_path / "material.inp").read_text())[1])
    assert stated == pytest.approx(100 * (calculix_stress(tmp_path) / 3.098 - 1), abs=0.1)


def test_the_quadratic_volumetric_energy_is_the_card_s(tmp_path):
    found = fit("card_with_bulk_modulus", material={"volumetric": "quadratic"}, out=tmp_path)
    assert found.warnings == []
    assert calculix_stress(tmp_path) == pytest.approx(found.data[1].fitted.value[-1, 0], rel=1e-4)
    assert "<pressure_model>2<" in (tmp_path / "material.feb").read_text()
    assert 'volumetric = "quadratic"' in (tmp_path / "material.toml").read_text()


@pytest.mark.parametrize("more", [{}, {"active_tension": 0.2}, {"growth": [1.05, 1, 1]}])
def test_a_fitted_material_keeps_what_its_case_gave(more, tmp_path):
    case = tomllib.loads((FAULTS / "fitted_fibres_become_fixed" / "tube.toml").read_text())
    case["material"] |= more
    curves = solve(case).curves
    force = curves["xmin.reaction_x"]
    assert more or force[-1] == pytest.approx(24.88496, rel=1e-6)
    (tmp_path / "tube.toml").write_text(as_toml(case))
    data = {"case": tmp_path / "tube.toml", "measured": "force", "boundary": "xmin"}
    data |= {"displacement": curves["xmin.displacement_x"], "force": force}
    hyperbar.fit({"data": [data], "fit": {"fixed": ["C10", "k2"]}}, out=tmp_path / "out")
    pasted = case | tomllib.loads((tmp_path / "out" / "material.toml").read_text())
    assert solve(pasted).reactions["xmin"][0] == pytest.approx(force[-1], rel=1e-6)
    for name in ("material.inp", "material.feb"):
        card = (tmp_path / "out" / name).read_text()
        assert "directions are left to you" in card
        assert not re.search(r"9\.39|0\.939|<mat_axis", card)
        assert all(f"{key} is not in this card" in card for key in more)


def flawed(random):
    """A sound neo-Hookean record with mu = 0.5, as a machine may save it; and its keys."""
    count, top = int(random.choice([12, 40, 300, 3000])), random.uniform(3, 25)
    idle = np.zeros(random.integers(0, count // 3))
    travel = np.concatenate([idle, np.linspace(0, top, count)])
    travel = np.repeat(
        travel, random.choice([1, 1, 1, 2, 4], len(travel)) if random.random() < 0.5 else 1
    )
    compresses = random.random() < 0.4
    stretch = 1 + travel / 50 * (-1 if compresses else 1)
    load = np.abs(6 * (stretch - stretch**-2))
    travel = travel + top * 10 ** random.uniform(-8, -3.5) * random.normal(size=len(travel))
    load = load + load.max() * 10 ** random.uniform(-8, -3) * random.normal(size=len(load))
    if random.random() < 0.3:
        travel, load = travel.round(3), load.round(4)
    keys = {"mode": "uniaxial-compression" if compresses else "uniaxial", "length": 50, "area": 12}
    offset, preload = random.choice([0, 1], 2) * random.uniform(-5, 5, 2)
    keys |= {"displacement": travel + offset, "force": load + preload}
    return keys | {"time": np.arange(len(load)) / 10}, {"zero": offset, "tare": preload}


@pytest.mark.parametrize("seed", range(8))
def test_jitter_offsets_and_repeated_rows(seed):
    random = np.random.default_rng([25, seed])
    for _ in range(10):
        data, cures = flawed(random)
        found = hyperbar.fit({"material": {"model": "neo-hooke"}, "data": [data | cures]})
        assert (found.parameters["mu"], found.warnings) == (pytest.approx(0.5, rel=3e-3), [])
        # Without the cures anything may be wrong, but only as a refusal or with a warning.
        keys = {key: True for key in cures if random.random() < 0.5}
        material = {"model": "neo-hooke", "prony": int(random.random() < 0.3)}
        try:
            found = hyperbar.fit({"material": material, "data": [data | keys]})
        except InputError:
            continue
        assert found.warnings or found.parameters["mu"] == pytest.approx(0.5, rel=0.1)
