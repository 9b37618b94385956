import math
from pathlib import Path

import pytest
from fit_oracles import MYOCARDIUM

from hyperbar.case.material import MaterialSpec
from hyperbar.case.reading import read_document
from hyperbar.errors import InputError
from hyperbar.materials.homogeneous import response
from hyperbar.materials.library import make_material, material_warnings

PLAIN = "def energy(d, a):  # modulus in N/mm²\n    return a / 2 * (d.I1 - 3)\n"
HEAD = "import math, numpy, ufl\nfrom hyperbar.materials import Parameter, material\n"
TISSUE = {"model": "holzapfel-gasser-ogden", "C10": 1, "k1": 1, "k2": 1}
MUSCLE = {"model": "holzapfel-ogden", **MYOCARDIUM}


def stress_at_two(model, **values):
    material = make_material(model, values)
    return response(material, "uniaxial").stress([2.0], material.values)[0]


def from_table(table):
    return read_document(table, MaterialSpec).content.build(Path())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_plain_function_however_it_was_saved(form, encoding, newline):
    model = form(PLAIN.replace("\n", newline), encoding, name="ma forme é.py")
    assert stress_at_two(model, a=2) == pytest.approx(3.5)


@pytest.mark.parametrize(
    "body",
    [
        "ufl.tr(d.C) - 3",
        "ufl.inner(d.F, d.F) - 3",
        "d.isochoric.I1 - 3",
        "d.J ** (-2 / 3) * d.I1 - 3",
        "d.stretch_sum(2) - 3",
        "ufl.diff(ufl.variable(a) * 0 + (v := ufl.variable(d.I1)) ** 2 / 2, v)",
    ],
)
def test_ways_to_write_one_energy(form, body):
    model = form(f"{HEAD}def energy(d, a):\n    return a / 2 * ({body})")
    assert stress_at_two(model, a=2) == pytest.approx(3.5)


def test_defaults_helpers_and_which_parameters_are_stresses(form):
    model = form(
        f"{HEAD}def x(d): return d.I1 - 3\n"
        "def energy(d, b, a, c=0.5): return a / b * ufl.exp(b * x(d)) + c * (d.I2 - 3)"
    )
    assert [name for name, known in model.parameters.items() if known.stress] == ["a", "c"]
    assert make_material(model, {"a": 1, "b": 2}).values == {"a": 1, "b": 2, "c": 0.5}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def energy(d, a)\n    return a", r"mine.py, line 3: SyntaxError"),
        ("import nowhere", r"line 3: ModuleNotFoundError"),
        ("raise SystemExit(1)", r"line 3: SystemExit"),
        ("def energy(d, a):\n    return b * d.I1", r"line 4: NameError: name 'b'"),
        ("def energy(d, a):\n    return a * d.I3", r"line 4: .*It has I1, I2, J"),
        ("def energy(d, a):\n    return math.exp(a) * d.I1", r"line 4: .*use ufl.exp"),
        ("def energy(d, a):\n    return numpy.exp(a * d.I1)", r"line 4: .*use ufl.exp"),
        ("def energy(d, a):\n    return a if d.I1 > 3 else d.I1", r"line 4: .*ufl.conditional"),
        ("def energy(d, a):\n    a * d.I1", r"mine.py: .*scalar UFL expression, not None"),
        ("def energy(d, a):\n    return a * d.C", r"not a tensor"),
        ("def energy(d, a):\n    return a * ufl.bessel_J(1, d.I1)", r"cannot use BesselJ"),
        ("def energy(d, a):\n    return a * (d.I1 + (d.J - 1) ** 2)", r"depends on J"),
        ("def energy(d, a):\n    return a * (d.I1 - ufl.ln(ufl.det(d.F)))", r"coupled=True"),
        ("def energy(d, a):\n    return a * d.I4[0]", r"line 4: .*fibred=True"),
        ("def energy(d, **a): ...", r"each parameter by name"),
        ("def energy(d, K): ...", r"K names the bulk modulus"),
        ("def f(d): ...\ndef g(d): ...", r"any of f, g"),
        ("@material(derived=lambda muu: {})\ndef f(d, mu): ...", r"derived: .*did you mean 'mu'"),
        ("", r"no strain energy"),
        ("@material(muu=Parameter())\ndef f(d, mu): ...", r"line 3: .*did you mean 'mu'"),
    ],
)
def test_faults_in_a_form_file(form, source, message):
    with pytest.raises(InputError, match=message):
        form(HEAD + source)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"model": "mooney_rivlin"}, "did you mean 'mooney-rivlin'"),
        ({"model": "absent.py"}, "absent.py: no such file"),
        ({"model": "a\0.py"}, "no such file"),
        ({"modle": "gent", "mu": 1}, "did you mean 'model'"),
        ({"model": "gent", "mu": 1, "jm": 3}, "did you mean 'Jm'"),
        ({"model": "gent", "mu": 1}, "Jm is missing"),
        ({"model": "gent", "mu": -1, "Jm": 3}, "mu must be greater than 0"),
        ({"model": "gent", "mu": math.nan, "Jm": 3}, "mu: should be a finite number"),
        ({"model": "gent", "mu": "1", "Jm": 3}, "mu: should be a valid number"),
        ({"model": "gent", "mu": True, "Jm": 3}, "mu: should be a valid number"),
        ({"model": "neo-hooke", "mu": 1, "K": 0}, "K must be greater than 0"),
        ({"model": "neo-hooke", "mu": 1, "fibres": [1, 0, 0]}, "has no fibres"),
        ({"model": "linear", "E": 1, "K": 1}, "unknown linear parameter 'K'"),
        ({"model": "mooney-rivlin", "mu": -1, "nu": 0.5}, "shear modulus at rest is -1"),
        ({"model": "ogden", "mu1": 1, "alpha1": 0}, "no finite stress"),
        ({"model": "ogden", "mu1": 1, "alpha1": 2, "mu2": 1}, "alpha2 is missing"),
        ({"model": "ogden", "mu1": 1, "alpha1": 2, "mu3": 1, "alpha3": 1}, "mu2 is missing"),
        ({"model": "neo-hooke", "E": 1}, "E needs `poisson`"),
        ({"model": "neo-hooke", "poisson": 0.3}, "`poisson` needs E"),
        ({"model": "neo-hooke", "E": 1, "poisson": 0.6}, "at most 0.5"),
        ({"model": "neo-hooke", "E": -1, "poisson": 0.3}, "E must be greater"),
        ({"model": "neo-hooke", "E": 1, "mu": 1, "poisson": 0.3}, "E and mu both"),
        ({"model": "neo-hooke", "E": 1, "K": 1, "poisson": 0.3}, "`poisson` and K both"),
        ({"model": "yeoh", "E": 1, "poisson": 0.3}, "set by C10, C20, C30"),
        (MUSCLE | {"fibres": [1, 0, 0]}, "the fibre and the sheet direction"),
        (MUSCLE | {"fibres": [[1, 0, 0], [1, 1, 0]]}, "perpendicular"),
        (TISSUE, "needs fibre directions"),
        (TISSUE | {"fibers": [[1, 0, 0]]}, "did you mean 'fibres'"),
        (TISSUE | {"fibres": [[0, 0, 0]]}, "not all zero"),
        (TISSUE | {"fibres": [[1, 0]]}, "three numbers"),
        (TISSUE | {"fibres": [1, 0, 0], "kappa": 0.4}, r"kappa must be in \[0, 0.333333\]"),
    ],
)
def test_faults_in_a_table(table, message):
    with pytest.raises(InputError, match=message):
        from_table(table)


@pytest.mark.parametrize("poisson", [0, 0.3, 0.5])
@pytest.mark.parametrize(
    "table",
    [
        {"model": "neo-hooke", "E": 210e3},
        {"model": "arruda-boyce", "E": 210e3, "lambda_m": 2},
        {"model": "mooney-rivlin", "E": 210e3, "nu": 0.8},
    ],
)
def test_youngs_modulus_and_poissons_ratio_are_the_slopes_at_rest(table, poisson):
    material = from_table(table | {"poisson": poisson})
    test, ends = response(material, "uniaxial"), [1 - 1e-5, 1 + 1e-5]
    stresses = test.stress(ends, material.values)
    widths = test.deformation_gradient(ends, material.values)[:, 1, 1]
    assert (stresses[1] - stresses[0]) / 2e-5 == pytest.approx(210e3)
    assert (widths[0] - widths[1]) / 2e-5 == pytest.approx(poisson, abs=1e-6)
    assert (material.incompressible, material_warnings(material)) == (poisson == 0.5, [])


def test_poissons_ratio_beside_a_models_own_parameters():
    table = {"model": "yeoh", "C10": 0.5, "C20": 0, "C30": 0, "poisson": 0.25}
    assert from_table(table).values["K"] == pytest.approx(5 / 3)
    assert from_table({"model": "linear", "E": 3}).values == {"E": 3}


def test_warnings(build, form, coupled, isotropic):
    assert material_warnings(isotropic(K=1e9)) == material_warnings(coupled) == []
    (warning,) = material_warnings(build("mooney-rivlin", mu=5.289, nu=-0.6417))
    assert "nu = -0.6417" in warning and "[0, 1]" in warning
    (warning,) = material_warnings(build("neo-hooke", mu=1, K=0.1))
    assert "Poisson's ratio is -0.654" in warning
    model = form(f"{HEAD}@material(coupled=True)\ndef f(d, a): return a * (d.I1 + (d.J - 1) ** 2)")
    (warning,) = material_warnings(make_material(model, {"a": 1}))
    assert "stress of 2 at rest" in warning
