import shutil
import subprocess
import tomllib
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest

from hyperbar.case.material import MaterialSpec
from hyperbar.materials.homogeneous import response
from hyperbar.materials.library import make_material
from hyperbar.report.cards import abaqus_card, febio_card, toml_block

TISSUE = {"C10": 0.3, "k1": 1.2, "k2": 0.2, "kappa": 0.1}


def calculix_stress(card, mode, stretch, folder):
    """The nominal stress of one brick with symmetry on three faces."""
    if not shutil.which("ccx"):
        pytest.skip("CalculiX's ccx is not installed (Debian: calculix-ccx)")
    nodes = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    lines = ["*NODE", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(nodes, 1))]
    lines += ["*ELEMENT, TYPE=C3D8, ELSET=E", "1, 1, 2, 3, 4, 5, 6, 7, 8"]
    for axis, side in product(range(3), range(2)):
        members = (str(n) for n, node in enumerate(nodes, 1) if node[axis] == side)
        lines += [f"*NSET, NSET={'XYZ'[axis]}{side}", ", ".join(members)]
    name = card.split("*MATERIAL, NAME=")[1].split()[0]
    lines += [card.rstrip(), f"*SOLID SECTION, ELSET=E, MATERIAL={name}"]
    lines += ["*STEP, NLGEOM, INC=2000", "*CONTROLS, PARAMETERS=FIELD", "1e-6, 1e-6"]
    lines += ["*STATIC", "0.01, 1, 1e-5, 0.02", "*BOUNDARY", "X0, 1, 1", "Y0, 2, 2", "Z0, 3, 3"]
    lines += [f"X1, 1, 1, {stretch - 1}", *(["Y1, 2, 2"] if mode == "pure-shear" else [])]
    lines += ["*NODE PRINT, NSET=X1, TOTALS=ONLY", "RF", "*END STEP"]
    (folder / "job.inp").write_text("\n".join(lines) + "\n")
    run = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, timeout=60)
    assert "*ERROR" not in run.stdout and "*WARNING" not in run.stdout, run.stdout[-1500:]
    return float((folder / "job.dat").read_text().split()[-3])


@pytest.mark.parametrize("mode", ["uniaxial", "pure-shear"])
@pytest.mark.parametrize("more", [{}, {"K": 300.0}], ids=["incompressible", "K"])
def test_calculix_gives_our_stress(isotropic, mode, more, tmp_path):
    material = isotropic(**more)
    card = abaqus_card(material)
    if material.model.name in ("veronda-westmann", "gent"):
        assert card is None
        return
    expected = response(material, mode).stress([2.0], material.values)[0]
    assert calculix_stress(card, mode, 2.0, tmp_path) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("neo-hooke", {"mu": 5.289e6}),
        ("ogden", {"mu1": 0.4, "alpha1": 2.6}),
        ("ogden", {"mu1": 0.4, "alpha1": 2.6, "mu2": -1.23456789012345e-5, "alpha2": -3.0}),
    ],
)
def test_calculix_in_pascals_and_with_fewer_terms(build, name, values, tmp_path):
    material = build(name, **values)
    expected = response(material, "uniaxial").stress([2.0], material.values)[0]
    found = calculix_stress(abaqus_card(material), "uniaxial", 2.0, tmp_path)
    assert found == pytest.approx(expected, rel=2e-3)


def febio_energy(card, stretches):
    """FEBio's energy for a card, as its source defines each material."""
    root = ElementTree.fromstring(card)
    p = {e.tag: np.squeeze(np.fromstring(e.text, sep=",")) for e in root.iter() if not len(e)}
    J = stretches.prod()
    s = stretches / np.cbrt(J)
    x, y = (s**2).sum() - 3, (s**-2).sum() - 3
    terms = [n for n in range(1, 7) if f"c{n}" in p]
    match root.get("type"):
        case "Mooney-Rivlin":
            W = p["c1"] * x + p["c2"] * y
        case "Veronda-Westmann":
            W = p["c1"] * np.expm1(p["c2"] * x) - p["c1"] * p["c2"] * y / 2
        case "Yeoh":
            W = sum(p[f"c{n}"] * x**n for n in terms)
        case "Gent":
            W = -p["G"] * p["Jm"] / 2 * np.log(1 - x / p["Jm"])
        case "Ogden":
            W = sum(p[f"c{n}"] / p[f"m{n}"] ** 2 * ((s ** p[f"m{n}"]).sum() - 3) for n in terms)
        case "Holzapfel-Gasser-Ogden":
            assert p["a"] @ p["d"] == pytest.approx(0, abs=1e-12)
            W = p["c"] / 2 * x
            for angle in np.radians([p["gamma"], -p["gamma"]]):
                I4 = ((s * (np.cos(angle) * p["a"] + np.sin(angle) * p["d"])) ** 2).sum()
                E = max(p["kappa"] * x + (1 - 3 * p["kappa"]) * (I4 - 1), 0)
                W += p["k1"] / (2 * p["k2"]) * np.expm1(p["k2"] * E**2)
    assert p["pressure_model"] == 0
    return W + p["k"] / 2 * np.log(J) ** 2


def check_febio(material):
    test, card, at = response(material, "biaxial"), febio_card(material), [[1.7, 1.2]]
    stretches = test.deformation_gradient(at, material.values)[0].diagonal()
    steps = 1e-6 * np.eye(3)
    slopes = [febio_energy(card, stretches + h) - febio_energy(card, stretches - h) for h in steps]
    expected = [*test.stress(at, material.values)[0], 0]
    assert np.array(slopes) / 2e-6 == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_febio_conventions(isotropic):
    check_febio(isotropic(K=40.0))


@pytest.mark.parametrize("fibres", [[[1, 2, 0]], [[1, 2, 0], [-3, 1, 1]], [[1, 0, 0], [-1, 0, 0]]])
def test_febio_fibres(build, fibres):
    check_febio(build("holzapfel-gasser-ogden", fibres, **TISSUE, K=40.0))


def test_abaqus_fibres(build):
    card = abaqus_card(build("holzapfel-gasser-ogden", [[3, 4, 0], [3, -4, 0]], **TISSUE, K=40.0))
    *_, keyword, data = card.splitlines()
    assert keyword == "*ANISOTROPIC HYPERELASTIC, HOLZAPFEL, LOCAL DIRECTIONS=2"
    assert [float(field) for field in data.split(",")] == [0.3, 0.05, 1.2, 0.2, 0.1]


def test_no_card_for_a_users_energy(coupled, build):
    for material in (coupled, build("linear", E=1)):
        assert abaqus_card(material) is febio_card(material) is None


def test_a_block_reads_back_from_another_folder(form, build, tmp_path):
    own = form("def energy(d, μ): return μ * (d.I1 - 3)", name='my "form" \\ é😀.py')
    for material in (
        make_material(own, {"μ": np.float64(1 / 3), "K": 1e22}),
        build("holzapfel-gasser-ogden", [[0, 1, 0]], **TISSUE),
    ):
        table = tomllib.loads(toml_block(material))["material"]
        again = MaterialSpec.model_validate(table).build(tmp_path / "elsewhere")
        assert (again.values, again.fibres) == (material.values, material.fibres)
