import re
import shutil
import subprocess
import tomllib
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest

from hyperbar.case.material import MaterialSpec
from hyperbar.errors import InputError
from hyperbar.materials.history import History, Mullins
from hyperbar.materials.homogeneous import response
from hyperbar.materials.library import make_material
from hyperbar.report.cards import abaqus_card, ansys_card, febio_card, toml_block

TISSUE = {"C10": 0.3, "k1": 1.2, "k2": 0.2, "kappa": 0.1}
HELD = {
    "uniaxial": [],
    "pure-shear": ["Y1, 2, 2"],
    "confined-compression": ["Y1, 2, 2", "Z1, 3, 3"],
}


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
    lines += [f"X1, 1, 1, {stretch - 1}", *HELD[mode]]
    lines += ["*NODE PRINT, NSET=X1, TOTALS=ONLY", "RF", "*END STEP"]
    (folder / "job.inp").write_text("\n".join(lines) + "\n")
    run = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, timeout=60)
    # In confined compression every node is prescribed.
    assert not re.findall(r"\*(?:ERROR|WARNING)(?!: no degrees).*", run.stdout)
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


@pytest.mark.parametrize(
    ("mode", "stretch"), [("uniaxial", 0.4), ("pure-shear", 1.5), ("confined-compression", 0.5)]
)
@pytest.mark.parametrize(
    "values",
    [
        {"mu1": 0.4, "alpha1": 6, "nu1": 0.15},
        {"mu1": 0.4, "alpha1": 6, "nu1": 0.1, "mu2": 0.02, "alpha2": -2, "nu2": 0.3},
        {"mu1": 0.4, "alpha1": 6, "nu1": 0.2, "mu2": 0.02, "alpha2": -2, "mu3": 0.1, "alpha3": 2},
    ],
)
def test_calculix_gives_our_foam(build, values, mode, stretch, tmp_path):
    material = build("hyperfoam", **values)
    expected = response(material, mode).stress([stretch], material.values)[0]
    found = calculix_stress(abaqus_card(material), mode, stretch, tmp_path)
    assert found == pytest.approx(expected, rel=1e-4)


WOOD = {"E1": 9, "E2": 4, "E3": 2, "nu12": 0.3, "nu13": 0.2, "nu23": 0.4}
WOOD |= {"G12": 1.5, "G13": 1.1, "G23": 0.7, "fibres": [[1, 0, 0], [0, 1, 0]]}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("saint-venant-kirchhoff", {"E": 7, "poisson": 0.3}),
        ("orthotropic-saint-venant-kirchhoff", WOOD),
        ("polynomial", {"C10": 0.4, "C11": 0.05, "C02": 0.02, "C21": 0.1}),
        ("polynomial", {"C10": 0.4, "C20": 0.1}),
    ],
)
def test_calculix_gives_our_green_strain_laws_and_polynomials(build, name, values, tmp_path):
    material = build(name, **values)
    expected = response(material, "pure-shear").stress([1.4], material.values)[0]
    found = calculix_stress(abaqus_card(material), "pure-shear", 1.4, tmp_path)
    assert found == pytest.approx(expected, rel=1e-3)


def febio_stress(card, F):
    """The Cauchy stress that FEBio's stress routine for each type makes of a card."""
    root = ElementTree.fromstring(card)
    leaves = {e.tag: e.text for e in root.iter() if not len(e)}
    p = {tag: np.squeeze(np.fromstring(t, sep=",")) for tag, t in leaves.items() if tag != "W"}
    J = np.linalg.det(F)
    F = F / np.cbrt(J)
    B = F @ F.T
    I1 = np.trace(B)

    def of_slopes(W1, W2=0):
        return 2 * ((W1 + W2 * I1) * B - W2 * B @ B)

    match root.get("type"):
        case "Mooney-Rivlin":
            kirchhoff = of_slopes(p["c1"], p["c2"])
        case "Veronda-Westmann":
            product = p["c1"] * p["c2"]
            kirchhoff = of_slopes(product * np.exp(p["c2"] * (I1 - 3)), -product / 2)
        case "Gent":
            kirchhoff = of_slopes(p["G"] * p["Jm"] / (p["Jm"] - I1 + 3) / 2)
        case "uncoupled hyperelastic":
            assert re.fullmatch(r"(I1|[-+*^().0-9])+", leaves["W"])
            W = eval(leaves["W"].replace("^", "**"), {"I1": np.polynomial.Polynomial([0, 1])})
            kirchhoff = of_slopes(W.deriv()(I1))
        case "Ogden":
            squares, axes = np.linalg.eigh(B)
            terms = [(p[f"c{n}"], p[f"m{n}"]) for n in (1, 2, 3) if f"c{n}" in p]
            kirchhoff = axes * sum(c / m * squares ** (m / 2) for c, m in terms) @ axes.T
        case "Holzapfel-Gasser-Ogden":
            assert p["a"] @ p["d"] == pytest.approx(0, abs=1e-12)
            kirchhoff = p["c"] * B
            for angle in np.radians([p["gamma"], -p["gamma"]]):
                a = F @ (np.cos(angle) * p["a"] + np.sin(angle) * p["d"])
                h = p["kappa"] * B + (1 - 3 * p["kappa"]) * np.outer(a, a)
                E = max(np.trace(h) - 1, 0)
                kirchhoff = kirchhoff + 2 * p["k1"] * E * np.exp(p["k2"] * E**2) * h
    assert p["pressure_model"] == 0
    return (kirchhoff + (p["k"] * np.log(J) - np.trace(kirchhoff) / 3) * np.eye(3)) / J


def check_febio(material):
    test, at = response(material, "biaxial"), [[2.5, 1.2]]
    F = test.deformation_gradient(at, material.values)[0]
    nominal = np.linalg.det(F) * febio_stress(febio_card(material), F) @ np.linalg.inv(F).T
    expected = [*test.stress(at, material.values)[0], 0]
    assert nominal.diagonal() == pytest.approx(expected, rel=1e-8, abs=1e-8)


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


def test_a_users_form_declares_its_own_cards(form):
    source = (
        "from hyperbar.materials import *\n"
        "@material(abaqus=lambda a: AbaqusCard('*HYPERELASTIC, NEO HOOKE', [a, 'D1']),\n"
        "    febio=lambda a: FebioCard.polynomial([a / (a - 2)]))\n"
        "def energy(d, a): return a * (d.I1 - 3)"
    )
    model = form(source, name="my, own.py")
    lines = abaqus_card(make_material(model, {"a": 3, "K": 8})).splitlines()
    assert lines[-3::2] == ["*MATERIAL, NAME=MY__OWN", "3.00000000E+00, 2.50000000E-01"]
    check_febio(make_material(model, {"a": 3, "K": 8}))
    with pytest.raises(InputError, match=r"own\.py, line 3: ZeroDivisionError"):
        febio_card(make_material(model, {"a": 2}))


def test_a_block_reads_back_from_another_folder(form, build, tmp_path):
    own = form("def energy(d, μ): return μ * (d.I1 - 3)", name='my "form" \\ é😀.py')
    for material in (
        make_material(own, {"μ": np.float64(1 / 3), "K": 1e22}),
        build("holzapfel-gasser-ogden", [[0, 1, 0]], **TISSUE),
    ):
        table = tomllib.loads(toml_block(material))["material"]
        again = MaterialSpec.model_validate(table).build(tmp_path / "elsewhere")
        assert (again.values, again.fibres) == (material.values, material.fibres)


SOFTENING, SERIES = Mullins(2.0, 0.3, 0.2), [(0.3, 0.1), (0.2, 10.0)]


def ansys_tables(card):
    """By label and option: the field NPTS, and the constants."""
    tables = {}
    for command, *fields in (line.split(",") for line in card.splitlines() if line[0] != "!"):
        if command == "TB":
            _, data = tables[fields[0], fields[4]] = fields[3], []
        else:
            assert (command, int(fields[0])) == ("TBDATA", len(data) + 1)
            assert len(fields) <= 7
            data += map(float, fields[1:])
    return tables


def ansys_energy(option, points, c, stretches):
    """As in ANSYS's Material Reference."""
    J, n = np.prod(stretches), int(points or 1)
    shape = stretches / np.cbrt(J)
    x, y = np.sum(shape**2) - 3, np.sum(shape**-2) - 3
    if option == "FOAM":
        terms = zip(c[: 2 * n : 2], c[1 : 2 * n : 2], c[2 * n :], strict=True)
        return sum(
            m / a * (np.sum(stretches**a) - 3 + (J ** (-a * b) - 1) / b) for m, a, b in terms
        )
    if option in ("GENT", "BOYCE"):
        series = enumerate([1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750], 1)
        chains = sum(k * c[1] ** (2 - 2 * i) * ((x + 3) ** i - 3**i) for i, k in series)
        own = -c[1] / 2 * np.log(1 - x / c[1]) if option == "GENT" else chains
        return c[0] * own + ((J**2 - 1) / 2 - np.log(J)) / c[2]
    terms = {
        "NEO": [x / 2],
        "MOONEY": [x, y],
        "YEOH": [x, x**2, x**3],
        "POLY": [x ** (k - j) * y**j for k in range(1, n + 1) for j in range(k + 1)],
        "OGDEN": [t for a in c[1 : 2 * n : 2] for t in ((np.sum(shape**a) - 3) / a, 0)]
        if option == "OGDEN"
        else [],
    }[option]
    assert c[len(terms) + 1 :] == [0] * (0 if option in ("NEO", "MOONEY") else n - 1)
    return np.dot(terms, c[: len(terms)]) + (J - 1) ** 2 / c[len(terms)]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("neo-hooke", {"mu": 0.7}),
        ("mooney-rivlin", {"mu": 0.7, "nu": 0.8}),
        ("yeoh", {"C10": 0.3, "C20": -0.01, "C30": 0.002}),
        ("gent", {"mu": 0.7, "Jm": 20}),
        ("arruda-boyce", {"mu": 0.7, "lambda_m": 2.5}),
        ("ogden", {"mu1": 0.5, "alpha1": 1.5, "mu2": 0.01, "alpha2": 5, "mu3": 0.02, "alpha3": -2}),
        ("polynomial", {"C10": 0.3, "C01": 0.05, "C11": 0.01}),
        ("hyperfoam", {"mu1": 0.5, "alpha1": 4, "nu1": 0.2, "mu2": 0.1, "alpha2": -2}),
    ],
)
def test_ansys_conventions(name, values, build):
    material = build(name, **values, **({} if name == "hyperfoam" else {"K": 1e5}))
    test, at = response(material, "biaxial"), [[2.0, 1.2]]
    stretches = test.deformation_gradient(at, material.values)[0].diagonal()
    (((_, option), (points, data)),) = ansys_tables(ansys_card(material)).items()
    found = [
        (
            ansys_energy(option, points, data, stretches + h)
            - ansys_energy(option, points, data, stretches - h)
        )
        / 2e-6
        for h in 1e-6 * np.eye(3)
    ]
    assert found == pytest.approx([*test.stress(at, material.values)[0], 0], abs=2e-3)


def test_ansys_takes_instantaneous_constants(build):
    card = ansys_card(build("neo-hooke", mu=1.0, K=40.0), history=History(SOFTENING, SERIES))
    assert ansys_tables(card) == {
        ("HYPER", "NEO"): ("", [2.0, 0.05]),
        ("CDM", "PSE2"): ("3", [2.0, 0.6, 0.2]),
        ("PRONY", "SHEAR"): ("2", [0.3, 0.1, 0.2, 10.0]),
    }


def test_abaqus_takes_long_term_constants(build):
    card = abaqus_card(build("neo-hooke", mu=1.0, K=40.0), history=History(SOFTENING, SERIES))
    lines = [line for line in card.splitlines() if not line.startswith("**")][1:]
    assert [line if line[0] == "*" else [*map(float, line.split(","))] for line in lines] == [
        *("*HYPERELASTIC, NEO HOOKE", [0.5, 0.05], "*MULLINS EFFECT", [2.0, 0.3, 0.2]),
        *("*VISCOELASTIC, TIME=PRONY", [0.3, 0, 0.1], [0.2, 0, 10.0]),
    ]


def test_a_foam_relaxes_in_its_volume_too(build):
    foam, history = build("hyperfoam", mu1=1, alpha1=4, nu1=0), History(None, SERIES[:1], True)
    assert abaqus_card(foam, history=history).endswith(
        "3.00000000E-01, 3.00000000E-01, 1.00000000E-01\n"
    )
    assert ansys_tables(ansys_card(foam, history=history))["PRONY", "BULK"] == ("1", [0.3, 0.1])


def test_febio_takes_multiples_of_the_long_term_modulus(build):
    material = build("neo-hooke", mu=1.0, K=40.0)
    root = ElementTree.fromstring(febio_card(material, history=History(None, SERIES)))
    assert (root.get("type"), root.find("elastic").get("type")) == (
        "uncoupled viscoelastic",
        "Mooney-Rivlin",
    )
    found = [float(root.findtext(tag)) for tag in ("g1", "t1", "g2", "t2", "k", "elastic/c1")]
    assert found == pytest.approx([0.6, 0.1, 0.4, 10.0, 40.0, 0.5])
    assert root.find("elastic/k") is None
    for history in (History(SOFTENING), History(None, [(0.1, n) for n in range(1, 8)])):
        assert febio_card(material, history=history) is None
