import pytest

from hyperbar.materials.library import load_model, make_material

EXAMPLES = {
    "neo-hooke": {"mu": 0.57},
    "mooney-rivlin": {"mu": 5.289, "nu": 0.6417},
    "veronda-westmann": {"A": 2.48446, "B": 0.4},
    "yeoh": {"C10": 0.18, "C20": -0.0015, "C30": 4e-5},
    "gent": {"mu": 0.27, "Jm": 84.0},
    "arruda-boyce": {"mu": 0.27, "lambda_m": 2.6},
    "ogden": {
        "mu1": 0.41, "alpha1": 1.3, "mu2": 0.003, "alpha2": 5.0, "mu3": 0.01, "alpha3": -2.0,
    },
}  # fmt: skip


@pytest.fixture
def build():
    def build(name, fibres=(), **values):
        return make_material(load_model(name), values, fibres)

    return build


@pytest.fixture(params=EXAMPLES)
def isotropic(request, build):
    """Makes each isotropic model in turn, with any further values."""
    return lambda **more: build(request.param, **EXAMPLES[request.param], **more)


@pytest.fixture
def form(tmp_path):
    def form(source, encoding="utf-8", name="mine.py"):
        (tmp_path / name).write_bytes(source.encode(encoding))
        return load_model(name, tmp_path)

    return form


@pytest.fixture
def coupled(form):
    """The compressible neo-Hookean solid of the Cook's membrane benchmark."""
    model = form(
        "import ufl\nfrom hyperbar.materials import material\n@material(coupled=True)\n"
        "def energy(d, mu, lam):\n"
        "    return mu / 2 * (d.I1 - 3) + lam / 4 * (d.J**2 - 1) - (lam / 2 + mu) * ufl.ln(d.J)\n"
    )
    return make_material(model, {"mu": 185.185, "lam": 432.099})
