"""FEBio's elastic materials and fibres as the `parts` of a case file's material."""

import math
from collections.abc import Callable, Mapping
from itertools import batched
from typing import Any, NamedTuple

from hyperbar.errors import InputError, located, unknown

type Table = dict[str, Any]


class Law(NamedTuple):
    parts: list[Table]
    """Without their `fibres`."""
    is_coupled: bool
    """As FEBio classes it: False if it takes `k`."""
    directions: str | list[list[float]] | None = None
    """The `fibres` of every part: "fibre" for FEBio's `fiber`, or vectors in the local axes."""


_ARRUDA_BOYCE = (1 / 2, 1 / 10, 11 / 350, 19 / 1750, 519 / 134750)
"""FEBio's own: i times the usual coefficient of Ī₁ⁱ, so this is not our `arruda-boyce`."""
_PRESSURE_MODELS = ("default", "NIKE3D", "Abaqus", "Abaqus (GOH)")
_OF_AUGMENTATION = ("atol", "minaug", "maxaug")
"""They do nothing while `laugon` is off."""


class _Values:
    """A material's numbers. Those that no law takes are left in `unread`."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self.unread = dict(values)

    def take(self, name: str, default: float | None = None) -> float:
        if (value := self.unread.pop(name, default)) is None:
            raise InputError(f"{name} is missing.")
        if not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value}.")
        return float(value)

    def only(self, name: str, harmless: float) -> None:
        if (value := self.take(name, harmless)) != harmless:
            raise InputError(f"{name} = {value:g} is not supported; only {harmless:g} is.")


def law(kind: str, values: Mapping[str, float]) -> Law:
    """`kind` is the type attribute, and `values` the numbers but density, k and pressure_model."""
    if kind not in _LAWS:
        raise InputError(unknown("material type", kind, _LAWS))
    given = _Values(values)
    with located(kind):
        found = _LAWS[kind](given)
        given.only("laugon", 0)
        for name in (name for name in given.unread if name not in _OF_AUGMENTATION):
            raise InputError(f"the parameter {name} is not supported.")
    return found


def bulk(k: float, pressure_model: str) -> tuple[Table, list[Table]]:
    """The keys beside `parts`, and the further parts, of an uncoupled material."""
    if not 0 < k < math.inf:
        raise InputError(f"the bulk modulus k must be positive, not {k:g}.")
    for number, name in enumerate(_PRESSURE_MODELS):
        if pressure_model.strip().casefold() in (name.casefold(), str(number)):
            break
    else:
        raise InputError(unknown("pressure_model", pressure_model, _PRESSURE_MODELS))
    if name == "default":
        return {"K": k}, []
    if name == "Abaqus":
        return {"K": k, "volumetric": "quadratic"}, []
    return {}, [{"model": "simo-taylor-bulk", "K": k}]  # the other two are one function


def default_pressure_model(kind: str) -> str:
    """That of an uncoupled material of this type which names none."""
    return "Abaqus (GOH)" if kind == "Holzapfel-Gasser-Ogden" else "default"


def _of_young(model: str, *others: str) -> Callable[[_Values], Law]:
    def convert(v: _Values) -> Law:
        part = {"model": model, "E": v.take("E"), "poisson": v.take("v")}
        return Law([part | {name: v.take(name) for name in others}], True)

    return convert


def _orthotropic(v: _Values) -> Law:
    moduli = {name: v.take(name) for name in ("E1", "E2", "E3", "G12", "G23")}
    if not moduli["E3"] > 0:
        raise InputError(f"E3 must be positive, not {moduli['E3']:g}.")
    nu13 = v.take("v31") * moduli["E1"] / moduli["E3"]
    renamed = {"G13": v.take("G31"), "nu12": v.take("v12"), "nu13": nu13, "nu23": v.take("v23")}
    part = {"model": "orthotropic-saint-venant-kirchhoff", **moduli, **renamed}
    return Law([part], True, [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])


def _series(coefficients: Mapping[str, float]) -> Table:
    """A mixture may hold a matrix without any stiffness."""
    kept = {name: value for name, value in coefficients.items() if value}
    return {"model": "polynomial", **(kept or {"C10": 0.0})}


def _mooney_rivlin(v: _Values) -> Law:
    C = {"C10": v.take("c1"), "C01": v.take("c2", 0)}
    return Law([{"model": "mooney-rivlin", **C} if sum(C.values()) > 0 else _series(C)], False)


def _veronda_westmann(v: _Values) -> Law:
    c1, c2 = v.take("c1"), v.take("c2")
    return Law([{"model": "veronda-westmann", "A": c1 * c2, "B": c2}], False)


def _yeoh(v: _Values) -> Law:
    return Law([_series({f"C{i}0": v.take(f"c{i}", 0) for i in range(1, 7)})], False)


def _polynomial(v: _Values) -> Law:
    """Its D multiply the powers of J − 1, where those of Abaqus divide them."""
    shape = _series(
        {f"C{i}{j}": v.take(f"c{i}{j}", 0) for i in range(3) for j in range(3) if i + j}
    )
    D = {name: v.take(name, 0) for name in ("D1", "D2")}
    if not (D["D1"] > 0 and D["D2"] >= 0):
        raise InputError("D1 must be positive, and D2 not negative.")
    volume = {name: 1 / value for name, value in D.items() if value}
    return Law([shape, {"model": "polynomial-bulk", **volume}], True)


def _arruda_boyce(v: _Values) -> Law:
    """μ Σ aᵢ Ī₁ⁱ / Nⁱ⁻¹, expanded about Ī₁ = 3."""
    mu, N = v.take("mu"), v.take("N")
    if not N > 0:
        raise InputError(f"N must be positive, not {N:g}.")
    terms = [(i, mu * a / N ** (i - 1)) for i, a in enumerate(_ARRUDA_BOYCE, start=1)]
    about = {
        f"C{n}0": sum(c * math.comb(i, n) * 3.0 ** (i - n) for i, c in terms) for n, _ in terms
    }
    return Law([_series(about)], False)


def _ogden_terms(v: _Values) -> list[tuple[float, float]]:
    terms = [(v.take(f"c{n}", 0), v.take(f"m{n}", 1)) for n in range(1, 7)]
    for n in (n for n, (c, m) in enumerate(terms, start=1) if c and not m):
        raise InputError(f"m{n} must not be zero.")
    if not any(c for c, _ in terms):
        raise InputError("c1 to c6 are all zero.")
    return [(c, m) for c, m in terms if c]


def _ogden(v: _Values) -> Law:
    parts = []
    for three in batched(_ogden_terms(v), 3):
        part: Table = {"model": "ogden"}
        for n, (c, m) in enumerate(three, start=1):
            part |= {f"mu{n}": c / 2, f"alpha{n}": m}
        parts.append(part)
    return Law(parts, False)


def _coupled_ogden(v: _Values) -> Law:
    part: Table = {"model": "coupled-ogden", "cp": v.take("cp", 0)}
    for n, (c, m) in enumerate(_ogden_terms(v), start=1):
        part |= {f"c{n}": c, f"m{n}": m}
    return Law([part], True)


def _with_collagen(model: str) -> Callable[[_Values], Law]:
    def convert(v: _Values) -> Law:
        matrix = {"c1": v.take("c1"), "c2": v.take("c2", 0)}
        c3, c4, c5, limit = v.take("c3", 0), v.take("c4", 0), v.take("c5", 0), v.take("lam_max", 1)
        if c5 and not c3 and limit > 1:  # FEBio then chooses c3 so that the slope has no jump
            if not c4 > 0:
                raise InputError("c3 = 0 needs a positive c4.")
            c3 = c5 / c4 * math.exp(-c4 * (limit - 1))
        if not (c3 or c5):  # decks without a fibre often have lam_max = 0 too
            limit = 1.0
        fibre = {"c3": c3, "c4": c4, "c5": c5, "lam_max": limit}
        return Law([{"model": model, **matrix, **fibre}], False, "fibre")

    return convert


def _holzapfel(v: _Values) -> Law:
    c, k1, k2, kappa = v.take("c"), v.take("k1"), v.take("k2"), v.take("kappa", 0)
    gamma = math.radians(v.take("gamma", 0))
    families = [[math.cos(gamma), sense * math.sin(gamma), 0.0] for sense in (1, -1)]
    if not k1:
        return Law([_series({"C10": c / 2})], False)
    if not (c or kappa):  # fibres alone, for a mixture
        return Law([{"model": "exponential-fibre", "ksi": k1, "alpha": k2}], False, families)
    if not (c > 0 and k2 > 0):
        raise InputError("c and k2 must be positive.")
    part = {"model": "holzapfel-gasser-ogden", "C10": c / 2, "k1": k1, "k2": k2, "kappa": kappa}
    return Law([part], False, families)


def _exponential_fibre(v: _Values) -> Table:
    v.only("mu", 0)  # its stress jumps where the fibre becomes taut, so it has no smooth energy
    shape = {"alpha": v.take("alpha", 0), "beta": v.take("beta", 2), "lam0": v.take("lam0", 1)}
    return {"model": "exponential-fibre", "ksi": v.take("ksi"), **shape}


def _power_linear_fibre(v: _Values) -> Table:
    shape = {"beta": v.take("beta", 2), "lam0": v.take("lam0")}
    return {"model": "power-linear-fibre", "E": v.take("E"), **shape}


def _fibre(part_of: Callable[[_Values], Table], is_coupled: bool) -> Callable[[_Values], Law]:
    def convert(v: _Values) -> Law:
        parts = [part_of(v) | ({"coupled": True} if is_coupled else {})]
        if not v.unread.keys() & {"theta", "phi"}:
            return Law(parts, is_coupled, "fibre")
        # Older decks give spherical angles in place of `fiber`.
        theta, phi = math.radians(v.take("theta", 0)), math.radians(v.take("phi", 90))
        along = [math.cos(theta) * math.sin(phi), math.sin(theta) * math.sin(phi), math.cos(phi)]
        return Law(parts, is_coupled, [[round(each, 15) + 0.0 for each in along]])

    return convert


_LAWS: dict[str, Callable[[_Values], Law]] = {
    "neo-Hookean": _of_young("compressible-neo-hooke"),
    "isotropic elastic": _of_young("saint-venant-kirchhoff"),
    "St.Venant-Kirchhoff": _of_young("saint-venant-kirchhoff"),
    "orthotropic elastic": _orthotropic,
    "Holmes-Mow": _of_young("holmes-mow", "beta"),
    "Mooney-Rivlin": _mooney_rivlin,
    "Veronda-Westmann": _veronda_westmann,
    "Ogden": _ogden,
    "Ogden unconstrained": _coupled_ogden,
    "Yeoh": _yeoh,
    "polynomial": _polynomial,
    "Arruda-Boyce": _arruda_boyce,
    "Gent": lambda v: Law([{"model": "gent", "mu": v.take("G"), "Jm": v.take("Jm")}], False),
    "incomp neo-Hookean": lambda v: Law([{"model": "neo-hooke", "mu": v.take("G")}], False),
    "trans iso Mooney-Rivlin": _with_collagen("transversely-isotropic-mooney-rivlin"),
    "trans iso Veronda-Westmann": _with_collagen("transversely-isotropic-veronda-westmann"),
    "Holzapfel-Gasser-Ogden": _holzapfel,
    "fiber-exp-pow": _fibre(_exponential_fibre, True),
    "fiber-exp-pow-uncoupled": _fibre(_exponential_fibre, False),
    "fiber-pow-linear": _fibre(_power_linear_fibre, True),
    "fiber-pow-linear-uncoupled": _fibre(_power_linear_fibre, False),
}
