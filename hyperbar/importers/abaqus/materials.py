"""The options of a *MATERIAL, as a material of a case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, constants, finite, number
from hyperbar.importers.abaqus.test_data import Fitter, compliance, fitted
from hyperbar.importers.findings import Dependent, Findings
from hyperbar.importers.model import Table
from hyperbar.materials.library import load_model, make_material
from hyperbar.materials.moduli import moduli
from hyperbar.mesh.formats.abaqus.keywords import Keyword

_LAWS = ("ELASTIC", "HYPERELASTIC", "HYPERFOAM", "ANISOTROPICHYPERELASTIC")
_ORDERS = {"NEOHOOKE": 1, "MOONEY-RIVLIN": 1, "YEOH": 3, "ARRUDA-BOYCE": 1}
_OF_ANY_ORDER = ("POLYNOMIAL", "REDUCEDPOLYNOMIAL", "OGDEN")
_OWN_MODELS = {
    ("C10",): "neo-hooke",
    ("C10", "C01"): "mooney-rivlin",
    ("C10", "C20", "C30"): "yeoh",
}
_TERMS_IN_A_PART = 3
_DEFAULT_BULK = 10
"""Over the shear modulus: what CalculiX takes for 1/D1 if that is zero."""


@dataclass
class Law:
    parts: list[Table]
    outer: Table = field(default_factory=dict)
    directions: str | None = None
    """What the first part takes of the section's orientation: its "axes" or its "families"."""


@dataclass(frozen=True)
class Material:
    options: Mapping[str, list[Keyword]]
    findings: Findings
    fit: Fitter

    def law(self, is_hybrid: bool) -> Law:
        laws = [keyword for name in _LAWS for keyword in self.options.get(name, ())]
        if len(laws) != 1:
            raise InputError("its material needs one *ELASTIC, *HYPERELASTIC or *HYPERFOAM card.")
        keyword, law = laws[0], None
        with self.findings.card(keyword.place):
            law = self._elastic(keyword, is_hybrid)
        for name, add in (("MULLINSEFFECT", _soften), ("VISCOELASTIC", _relax)):
            for option in self.options.get(name, ()):
                with self.findings.card(option.place):
                    add(law or Law([]), option, keyword)
        if law is None:
            raise Dependent
        return law

    def constant(self, name: str) -> float | None:
        """The density, or the coefficient of expansion."""
        for keyword in self.options.get(name, ()):
            with self.findings.card(keyword.place):
                choice(keyword, "TYPE", "ISO", "ISOTROPIC")
                return constants(keyword, 1)[0]
            raise Dependent
        return None

    def _elastic(self, keyword: Keyword, is_hybrid: bool) -> Law:
        if keyword.name == "ELASTIC":
            self.findings.notes.append(
                "*ELASTIC is St Venant-Kirchhoff here, as in CalculiX. Abaqus's own law differs "
                "from it by 1.5 to 2.5 % of the stress for each per cent of strain."
                + " Where only its shear relaxes, it is neo-Hooke instead."
                * ("VISCOELASTIC" in self.options)
            )
            return _linear(keyword)
        if keyword.name == "HYPERFOAM":
            count = _order(keyword)
            values = constants(keyword, 3 * count)
            return Law(
                _in_parts(
                    "hyperfoam",
                    mu=values[: 2 * count : 2],
                    alpha=values[1 : 2 * count : 2],
                    nu=values[2 * count :],
                )
            )
        if keyword.name == "ANISOTROPICHYPERELASTIC":
            if "HOLZAPFEL" not in keyword.options:
                choice(keyword, "DEFINITION", "HOLZAPFEL-GASSER-OGDEN", "HOLZAPFEL")
            C10, D, k1, k2, kappa = constants(keyword, 5)
            part = {
                "model": "holzapfel-gasser-ogden",
                "C10": C10,
                "k1": k1,
                "k2": k2,
                "kappa": kappa,
            }
            return Law(
                [part, *[{"model": "simo-taylor-bulk", "K": 2 / (D or 1)}] * bool(D)],
                {},
                "families",
            )
        potential = next(
            (k for k in keyword.options if k in (*_ORDERS, *_OF_ANY_ORDER)), "POLYNOMIAL"
        )
        count = _ORDERS.get(potential) or _order(keyword)
        if "TESTDATAINPUT" in keyword.options:
            parts, compliances = self._from_tests(keyword, potential, count)
        else:
            size = len(_names(potential, count))
            values = constants(keyword, size + count)
            parts, compliances = _deviatoric(potential, count, values[:size]), values[size:]
        if not compliances[0] and not is_hybrid and "POISSON" not in keyword.options:
            shear = _shear_modulus(parts)
            compliances = [
                each or (_DEFAULT_BULK * shear) ** -n for n, each in enumerate(compliances, 1)
            ]
            self.findings.notes.append(
                f"{keyword.place}: D1 is zero and the elements are not hybrid, so the bulk modulus "
                f"is CalculiX's default, {2 / compliances[0]:.6g}. For an incompressible material, "
                "use hybrid elements such as C3D8H."
            )
        return _with_bulk(parts, compliances, potential)

    def _from_tests(
        self, keyword: Keyword, potential: str, count: int
    ) -> tuple[list[Table], list[float]]:
        names = _names(potential, count)
        start: Table = {"model": potential.lower()}
        if potential not in ("OGDEN", "ARRUDA-BOYCE"):
            start = {"model": "polynomial"} | {name: float(name == "C10") for name in names}
        elif count > _TERMS_IN_A_PART:
            raise InputError(f"at most {_TERMS_IN_A_PART} terms can be fitted. Lower N.")
        result = fitted(start, count if potential == "OGDEN" else None, self.options, self.fit)
        parts = _deviatoric(potential, count, [result.parameters[name] for name in names])
        values = ", ".join(f"{name} = {result.parameters[name]:.6g}" for name in names)
        self.findings.notes.append(f"{keyword.place}: its test data give {values}.")
        if result.stable is False:
            self.findings.warnings.append(
                f"{keyword.place}: the material that fits its test data is unstable in "
                f"{' and '.join(result.unstable_in)} tests. Add data of those, or use fewer terms."
            )
        first = 0.0
        if tests := self.options.get("VOLUMETRICTESTDATA"):
            first = compliance(tests)
        elif "POISSON" in keyword.options:
            ratio = number(keyword.options["POISSON"])
            first = 3 * (1 - 2 * ratio) / (_shear_modulus(parts) * (1 + ratio))
        return parts, [first]


def _order(keyword: Keyword) -> int:
    return int(choice(keyword, "N", *"123456"))


def _names(potential: str, count: int) -> list[str]:
    """Of the constants before D1, in the order of the card."""
    orders = range(1, count + 1)
    if potential == "ARRUDA-BOYCE":
        return ["mu", "lambda_m"]
    if potential == "OGDEN":
        return [f"{name}{n}" for n in orders for name in ("mu", "alpha")]
    if potential in ("POLYNOMIAL", "MOONEY-RIVLIN"):
        return [f"C{n - j}{j}" for n in orders for j in range(n + 1)]
    return [f"C{n}0" for n in orders]


def _deviatoric(potential: str, count: int, values: list[float]) -> list[Table]:
    if potential == "OGDEN":
        return _in_parts("ogden", mu=values[::2], alpha=values[1::2])
    given = dict(zip(_names(potential, count), values, strict=True))
    if potential == "ARRUDA-BOYCE":
        return [{"model": "arruda-boyce"} | given]
    given = {name: value for name, value in given.items() if value}
    return [{"model": _OWN_MODELS.get(tuple(given), "polynomial")} | given]


def _in_parts(model: str, **columns: list[float]) -> list[Table]:
    """Terms without stiffness are left out."""
    terms = [term for term in zip(*columns.values(), strict=True) if term[0]]
    if not terms:
        raise InputError("its moduli are all zero. Give the first a positive value.")
    return [
        {"model": model}
        | {
            f"{name}{place}": value
            for place, term in enumerate(terms[start : start + _TERMS_IN_A_PART], start=1)
            for name, value in zip(columns, term, strict=True)
        }
        for start in range(0, len(terms), _TERMS_IN_A_PART)
    ]


def _shear_modulus(parts: list[Table]) -> float:
    total = 0.0
    for part in parts:
        values = {name: value for name, value in part.items() if name != "model"}
        if "C10" in values or "C01" in values or part["model"] == "polynomial":
            total += 2 * (values.get("C10", 0.0) + values.get("C01", 0.0))
        else:
            total += moduli(make_material(load_model(part["model"]), values)).shear
    if not total > 0:
        raise InputError(f"its shear modulus at rest is {total:.4g}. Make it positive.")
    return total


def _with_bulk(parts: list[Table], compliances: list[float], potential: str) -> Law:
    if min(compliances) < 0:
        raise InputError("a constant D is negative. Give 0 for an incompressible material.")
    if not compliances[0]:
        return Law(parts)
    if potential == "ARRUDA-BOYCE":
        return Law([*parts, {"model": "simo-taylor-bulk", "K": 2 / compliances[0]}])
    if any(compliances[1:]):
        series = {f"D{n}": value for n, value in enumerate(compliances, start=1) if value}
        return Law([*parts, {"model": "polynomial-bulk"} | series])
    return Law(parts, {"K": 2 / compliances[0], "volumetric": "quadratic"})


def _linear(keyword: Keyword) -> Law:
    if choice(keyword, "TYPE", "ISO", "ISOTROPIC", "ENGINEERINGCONSTANTS").startswith("ISO"):
        young, poisson = constants(keyword, 2)
        return Law([{"model": "saint-venant-kirchhoff", "E": young, "poisson": poisson}])
    names = ("E1", "E2", "E3", "nu12", "nu13", "nu23", "G12", "G13", "G23")
    values = dict(zip(names, constants(keyword, len(names)), strict=True))
    return Law([{"model": "orthotropic-saint-venant-kirchhoff"} | values], {}, "axes")


def _soften(law: Law, option: Keyword, elastic: Keyword) -> None:
    if elastic.name not in ("HYPERELASTIC", "ANISOTROPICHYPERELASTIC", "HYPERFOAM"):
        raise InputError("it needs a hyperelastic material. Replace *ELASTIC.")
    law.outer["mullins"] = dict(zip(("r", "m", "beta"), constants(option, 3), strict=True))


def _relax(law: Law, option: Keyword, elastic: Keyword) -> None:
    if choice(option, "TIME", "", "PRONY") != "PRONY" or not option.lines:
        raise InputError("only a Prony series is read. Give TIME=PRONY, and a line for each term.")
    shares, bulk, times = zip(*(finite(line, 3) for line in option.lines), strict=True)
    if law.parts and law.parts[0]["model"] == "saint-venant-kirchhoff" and not any(bulk):
        # At the small strains that this pair of cards is for, any law with a bulk term will do.
        young, poisson = law.parts[0]["E"], min(law.parts[0]["poisson"], 0.5)
        law.parts = [{"model": "neo-hooke", "mu": young / (2 + 2 * poisson)}]
        law.outer |= {"K": young / (3 - 6 * poisson)} if poisson < 0.5 else {}
    # Our series acts on the whole of an energy that has no volumetric part of its own.
    is_whole = any(each["model"].endswith(("hyperfoam", "kirchhoff")) for each in law.parts)
    if law.parts and list(bulk) != [each * is_whole for each in shares]:
        wanted = "equal to that of the shear modulus" if is_whole else "zero"
        raise InputError(f"in this material the share k of the bulk modulus must be {wanted}.")
    law.outer["prony"] = {"g": list(shares), "tau": list(times)}
    if choice(elastic, "MODULI", "LONGTERM", "INSTANTANEOUS") == "INSTANTANEOUS":
        left = 1 - math.fsum(shares)
        for part in (each for each in law.parts if not each["model"].endswith("-bulk")):
            stresses = ("C", "E", "G", "mu", "k1")
            part |= {key: left * part[key] for key in part if key.startswith(stresses)}
