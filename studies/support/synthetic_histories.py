"""Seeded tests with a history, and their stresses in NumPy that shares no code with ours.

The recurrence of a Prony term is one banded solve in LAPACK, so the rival has no loop over rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import least_squares, root
from scipy.special import erf

from support.harness import rng

type Array = np.ndarray

POWERS = {"uniaxial": (1, -0.5, -0.5), "equibiaxial": (1, 1, -2), "pure-shear": (1, 0, -1)}
ENERGIES = {
    "neo-hooke": ("mu",),
    "yeoh": ("C10", "C20", "C30"),
    "gent": ("mu", "Jm"),
    "ogden 1": ("mu1", "alpha1"),
    "ogden 2": ("mu1", "alpha1", "mu2", "alpha2"),
}
STRIDE = 0.015
"""Of strain between rows. It is short enough that our fit adds no steps of its own."""


@dataclass(frozen=True)
class Test:
    mode: str
    time: Array
    stretch: Array
    stress: Array


@dataclass(frozen=True)
class Law:
    """Its values are the energy's; r, m and beta; and g/g∞ and log τ of each term."""

    energy: str
    mullins: bool
    terms: int

    @property
    def table(self) -> dict:
        history = {"mullins": self.mullins, "prony": self.terms}
        return {"model": self.energy.split()[0], **history}

    @property
    def options(self) -> dict:
        return {"terms": int(self.energy[-1])} if " " in self.energy else {}

    def named(self, values: Array) -> dict[str, float]:
        """As a fit reports them."""
        names = ENERGIES[self.energy] + ("r", "m", "beta") * self.mullins
        found = dict(zip(names, values.tolist(), strict=False))
        odds, logs = values[len(names) :].reshape(-1, 2).T
        for number, term in enumerate(np.argsort(logs), start=1):
            found[f"g{number}"] = float(odds[term] / (1 + odds.sum()))
            found[f"tau{number}"] = float(np.exp(logs[term]))
        return found

    def stress(self, values: Array, mode: str, time: Array, stretch: Array) -> Array:
        count = len(ENERGIES[self.energy])
        stretches = stretch ** np.array(POWERS[mode])[:, None]
        energy, cauchy = _elastic(self.energy, values[:count], stretches)
        cauchy = (cauchy - cauchy.mean(axis=0))[::2]
        if self.mullins:
            (r, m, beta), peak = values[count : count + 3], np.maximum.accumulate(energy)
            cauchy = cauchy * (1 - erf((peak - energy) / (m + beta * peak)) / r)
        squares = stretches[::2] ** 2
        total = second = cauchy / squares
        if self.terms:
            changes, steps = np.diff(second), np.diff(time)
            band, total = np.ones((2, len(steps))), second.copy()
        for odds, log in values[count + 3 * self.mullins :].reshape(-1, 2):
            x = steps / np.exp(log)
            band[1, :-1] = -np.exp(-x[1:])
            forcing = -np.expm1(-x) / x * changes
            total[:, 1:] += odds * dtbtrs(band, forcing.T, uplo="L", diag="U")[0].T
        return (squares[0] * total[0] - squares[1] * total[1]) / stretch


def _elastic(energy: str, values: Array, stretches: Array) -> tuple[Array, Array]:
    """The energy, and the principal Cauchy stresses but for a pressure."""
    if energy.startswith("ogden"):
        terms = [(2 * mu / a, a, stretches**a) for mu, a in values.reshape(-1, 2)]
        return sum(c / a * (p.sum(axis=0) - 3) for c, a, p in terms), sum(
            c * p for c, _, p in terms
        )
    squares = stretches**2
    x = squares.sum(axis=0) - 3
    if energy == "gent":
        mu, Jm = values
        return -mu * Jm / 2 * np.log(1 - x / Jm), mu / (1 - x / Jm) * squares
    a, b, c = values if energy == "yeoh" else (values[0] / 2, 0, 0)
    return x * (a + x * (b + x * c)), 2 * (a + x * (2 * b + 3 * x * c)) * squares


@dataclass(frozen=True)
class Exercise:
    name: str
    law: Law
    truth: Array
    tests: list[Test]

    def tables(self, **starts: float) -> dict:
        data = [
            {"mode": t.mode, "time": t.time, "stretch": t.stretch, "nominal_stress": t.stress}
            for t in self.tests
        ]
        return {"material": self.law.table | starts, "data": data, "fit": self.law.options}

    def errors(self, values: Array) -> Array:
        each = [self.law.stress(values, t.mode, t.time, t.stretch) - t.stress for t in self.tests]
        return np.concatenate(each)


def synthetic(*key: int) -> Exercise:
    random = rng(25, *key)
    energy, effect = random.choice(list(ENERGIES)), random.choice(["prony", "mullins", "both"])
    law = Law(str(energy), effect != "prony", int(random.integers(1, 4)) * (effect != "mullins"))
    mu, top, unit = (
        10 ** random.uniform(-2, 1),
        random.uniform(1.6, 2.6),
        10 ** random.uniform(-1, 2),
    )
    u = random.uniform
    values = {
        "neo-hooke": [mu],
        "yeoh": [mu / 2, -u(0, 0.01) * mu, u(0.001, 0.005) * mu],
        "gent": [mu, u(1.5, 4) * (2 * top**2)],
        "ogden 1": [mu, u(1, 5)],
        "ogden 2": [u(0.1, 0.5) * mu, u(3, 6), mu, u(-3, 1)],
    }[law.energy]
    values += [u(1.3, 4), u(0.05, 0.6) * mu, u(0.05, 0.5)] * law.mullins
    shares = u(0.3, 0.85) * random.dirichlet(np.full(law.terms or 1, 4))[: law.terms]
    decades = -1 + (np.arange(law.terms) + u(0.25, 0.75, law.terms)) * 3 / max(law.terms, 1)
    for share, decade in zip(shares, decades, strict=True):
        values += [share / (1 - shares.sum()), np.log(unit * 10**decade)]
    truth = np.array(values)
    kinds = {"prony": ["holds", "rates", "creep"], "mullins": ["cycles"], "both": ["held cycles"]}
    kind = str(random.choice(kinds[effect]))
    count = 2 if law.energy == "ogden 2" else int(random.integers(1, 3))
    modes = ["uniaxial", "equibiaxial"] if count == 2 and law.energy == "ogden 2" else None
    modes = modes or random.choice(
        list(POWERS)[:2] if "ogden" in energy else list(POWERS), count, False
    )
    clean = [t for mode in modes for t in _tests(kind, law, truth, str(mode), top, unit)]
    noise = 10 ** u(-3, -1.7) * max(abs(each.stress).max() for each in clean)
    tests = [replace(t, stress=t.stress + random.normal(0, noise, len(t.time))) for t in clean]
    return Exercise(f"{law.energy}, {kind}, {law.terms} term(s)", law, truth, tests)


def _tests(
    kind: str, law: Law, truth: Array, mode: str, top: float, unit: float, least: int = 30
) -> list[Test]:
    a, b = 1 + (top - 1) / 3, 1 + 2 * (top - 1) / 3
    paths = {
        "holds": [[(0.1, a), (300, a), (0.1, top), (300, top)]],
        "rates": [[(span, top), (span, 1.0)] for span in (0.3, 10, 300)],
        "creep": [[(0.1, a), (300, a), (0.1, 1.0), (300, 1.0)]],
        "cycles": [[(1, each) for peak in (a, b, top) for each in (peak, 1.0)]],
        "held cycles": [
            [(0.1, a), (100, a), (1, 1.0), (3, b), (3, 1.0), (0.3, top), (300, top), (10, 1.0)]
        ],
    }[kind]
    found = []
    for path in paths:
        time, stretch = [0.0], [1.0]
        for span, end in path:
            rows = int(max(least, abs(end - stretch[-1]) / STRIDE / min(end, stretch[-1]) + 1))
            shares = (
                np.geomspace(1e-4, 1, rows) if end == stretch[-1] else np.arange(1, rows + 1) / rows
            )
            time += (time[-1] + unit * span * shares).tolist()
            stretch += (stretch[-1] + (end - stretch[-1]) * shares).tolist()
            stretch[-1] = end
        times, stretches = np.array(time), np.array(stretch)
        if kind == "creep":
            stretches = _crept(law, truth, mode, times, stretches)
            if np.abs(np.diff(np.log(stretches))).max() > STRIDE:
                return _tests(kind, law, truth, mode, top, unit, 2 * least)
        found.append(Test(mode, times, stretches, law.stress(truth, mode, times, stretches)))
    return found


def _crept(law: Law, truth: Array, mode: str, time: Array, limit: Array) -> Array:
    """Under the load that would give half the strain of `limit` in the long term."""
    count = len(ENERGIES[law.energy])
    load = replace(law, terms=0).stress(truth[:count], mode, time, (1 + limit) / 2)
    return root(lambda s: law.stress(truth, mode, time, s) - load, np.ones(len(time))).x


@np.errstate(all="ignore")
def scipy_fit(trial: Exercise, random: np.random.Generator) -> float:
    """The cost that one random start ends at. Its moduli are first scaled to the data."""
    law, u = trial.law, random.uniform
    shortest = min(np.diff(each.time).min() for each in trial.tests)
    longest = max(each.time[-1] for each in trial.tests)
    I1 = max((e.stretch.max() ** (2 * np.array(POWERS[e.mode]))).sum() for e in trial.tests) - 3
    free = -np.inf, np.inf
    known = {
        "mu": (1, 0, np.inf),
        "C10": (0.5, 0, np.inf),
        "C20": (u(-0.02, 0.02), *free),
        "C30": (u(0, 0.005), *free),
        "Jm": (I1 * 10 ** u(0.05, 2), I1 * 1.001, np.inf),
        "mu1": (1, *free),
        "mu2": (10 ** u(-2, 0), *free),
        "alpha1": (u(-4, 8), *free),
        "alpha2": (u(-4, 8), *free),
    }
    names = ENERGIES[law.energy]
    rows = [known[name] for name in names]
    rows += [(u(1.1, 5), 1, 1e3), (10 ** u(-2, 0.5), 0, np.inf), (u(0, 1), 0, np.inf)] * law.mullins
    for _ in range(law.terms):
        limits = np.log([shortest / 10, 10 * longest])
        rows += [(10 ** u(-1.5, 0.5), 0, np.inf), (u(*np.log([shortest, longest])), *limits)]
    start, lower, upper = np.array(rows, dtype=float).T
    data = np.concatenate([each.stress for each in trial.tests])
    model = trial.errors(start) + data
    is_stress = [name[0] in "mC" for name in names] + [False, True, False] * law.mullins
    start[np.flatnonzero(is_stress)] *= abs(model @ data) / (model @ model)
    try:
        found = least_squares(trial.errors, start, bounds=(lower, upper), x_scale="jac")
    except ValueError:  # a step of its differences has overflowed
        return np.inf
    return float(found.cost)
