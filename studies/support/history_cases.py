"""Softening, relaxation and growth, on problems with known answers.

The references are closed forms and quadratures, which share no code with the package.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve
from scipy.special import erf

from support.benchmark_cases import Comparison, Solve, held
from support.forward_cases import Case

NEO_HOOKE = {"model": "neo-hooke", "mu": 1.0}
SECTION = {"rectangle": {"size": [1, 1], "cells": [1, 1]}}
SPECIMENS = {
    "bar": {"bar": {"length": 1, "cells": 2}},
    "plane-stress": SECTION | {"hypothesis": "plane-stress"},
    "axisymmetric": SECTION | {"hypothesis": "axisymmetric"},
    "solid": {"box": {"size": [1, 1, 1], "cells": [1, 1, 1]}},
}
VM268 = {"model": "neo-hooke", "mu": 8.0, "mullins": {"r": 2.104, "m": 30.45, "beta": 0.2}}
RAMPS = [(0.5, 1.5), (1, 2), (2, 2), (2.5, 1.5), (3, 1), (4, 1)]
"""Times and stretches."""
OGDEN_TERMS = [(6.3e5, 1.3), (1200.0, 5.0), (-1e4, -2.0)]
"""VM234's long-term μ and α, in Ogden's own convention."""

type Path = Sequence[tuple[float | None, float]]
"""Times and stretches, which are joined by straight lines. Without times it is infinitely slow."""


def uniaxial_case(material: Case, path: Path, specimen: str = "bar", steps: int = 1) -> Case:
    """Of unit length. The factor on `end` is the stretch less one."""
    axes = {"bar": "x", "plane-stress": "xy", "axisymmetric": "y", "solid": "xyz"}[specimen]
    end = {"name": "end", "on": f"{axes[0]}max", "displacement": {axes[0]: 1.0}}
    stages = [
        {"factors": {"end": stretch - 1}, "steps": steps}
        | ({} if time is None else {"duration": time - (before or 0.0)})
        for (before, _), (time, stretch) in pairwise([(0.0, 1.0), *path])
    ]
    boundary = [*(held(f"{axis}min", axis) for axis in axes), end]
    return {
        "mesh": SPECIMENS[specimen],
        "material": material,
        "boundary": boundary,
        "stage": stages,
    }


def cauchy_stresses(solution: Any) -> list[float]:
    """At the end of each stage of a `uniaxial_case`, whose material is incompressible."""
    axis, area = int(solution.hypothesis == "axisymmetric"), solution.areas["end"]
    return [
        each["reactions"]["end"][axis] * (1 + each["mean_displacements"]["end"][axis]) / area
        for each in solution.stages.values()
    ]


def neo_hooke_stress(stretch: float) -> float:
    return stretch**2 - 1 / stretch


def softened(mu: float, mullins: Case, stretch: float, peak_stretch: float) -> float:
    """Ogden and Roxburgh's Cauchy stress of a neo-Hookean bar."""
    now, peak = (mu / 2 * (each**2 + 2 / each - 3) for each in (stretch, peak_stretch))
    z = (peak - now) / (mullins["m"] + mullins["beta"] * peak) if peak > now else 0.0
    return (1 - erf(z) / mullins["r"]) * mu * neo_hooke_stress(stretch)


def relaxed(
    sudden: Callable[[float], float],
    stretch: Callable[[float], float],
    prony: Case,
    time: float,
    corners: Sequence[float] = (),
) -> float:
    """Simo's Cauchy stress in a uniaxial test, from the instantaneous one at each time."""

    def memory(then: float) -> float:
        terms = zip(prony["g"], prony["tau"], strict=True)
        rate = -sum(g / tau * np.exp((then - time) / tau) for g, tau in terms)
        ratio = stretch(time) / stretch(then)
        return rate * sudden(then) * (2 / 3 * ratio**2 + 1 / (3 * ratio))

    recent = [time - 10 * tau for tau in prony["tau"]]
    ends = sorted({0.0, time, *(each for each in (*corners, *recent) if 0 < each < time)})
    return sudden(time) + sum(quad(memory, *pair, limit=200)[0] for pair in pairwise(ends))


def uniaxial_reference(material: Case, path: Path, times: Sequence[float]) -> list[float]:
    """For neo-Hooke with a Prony series, and perhaps the Mullins effect; in tension alone."""
    corners, stretches = np.transpose([(0.0, 1.0), *path])

    def stretch(time: float) -> float:
        return float(np.interp(time, corners, stretches))

    def sudden(time: float) -> float:
        now, mu = stretch(time), material["mu"]
        peak = max(now, stretches[corners <= time].max())
        mullins = material.get("mullins")
        long_term = softened(mu, mullins, now, peak) if mullins else mu * neo_hooke_stress(now)
        return long_term / (1 - sum(material["prony"]["g"]))

    return [relaxed(sudden, stretch, material["prony"], time, corners) for time in times]


def mullins(solve: Solve, specimen: str = "solid") -> Comparison:
    stretches = [1.5, 2, 3, 2.5, 2, 1.5]
    ours = cauchy_stresses(solve(uniaxial_case(VM268, [(None, s) for s in stretches], specimen)))
    peaks = np.maximum.accumulate(stretches)
    return [
        (
            f"VM268: stress at {now:g}, after {peak:g}",
            each,
            softened(8.0, VM268["mullins"], now, peak),
        )
        for each, now, peak in zip(ours, stretches, peaks, strict=True)
    ]


def ramps(solve: Solve, specimen: str = "solid", steps: int = 1) -> Comparison:
    material = {"model": "neo-hooke", "mu": 0.5, "prony": {"g": [0.5], "tau": [1.0]}}
    ours, times = (
        cauchy_stresses(solve(uniaxial_case(material, RAMPS, specimen, steps))),
        [t for t, _ in RAMPS],
    )
    pairs = zip(times, ours, uniaxial_reference(material, RAMPS, times), strict=True)
    return [(f"ramps and holds: stress at t = {time:g}", *values) for time, *values in pairs]


def vm234(solve: Solve, pieces: int = 200) -> Comparison:
    """A stage is a straight ramp, so each of the four cycles of the sine is that many stages."""

    def stretch(time: float) -> float:
        return 1 + 0.1 * np.ceil(time / 4) * np.sin(np.pi * time / 2)

    def sudden(time: float) -> float:
        at = stretch(time)
        return 3 * sum(mu * (at**alpha - at ** (-alpha / 2)) for mu, alpha in OGDEN_TERMS)

    material: Case = {"model": "ogden", "prony": {"g": [1 / 3, 1 / 3], "tau": [0.4, 0.2]}}
    for number, (mu, alpha) in enumerate(OGDEN_TERMS, start=1):
        material |= {f"mu{number}": mu * alpha / 2, f"alpha{number}": alpha}
    # The first three cycles have all but faded by the end, and may be coarse.
    times = [*np.linspace(0, 12, 25)[1:], *np.linspace(12, 16, pieces + 1)[1:]]
    case = uniaxial_case(material, [(time, stretch(time)) for time in times])
    ours = cauchy_stresses(solve(case | {"solver": {"check_stability": False}}))[-1]
    return [
        (
            "VM234: stress at t = 16",
            ours,
            relaxed(sudden, stretch, material["prony"], 16.0, [4, 8, 12]),
        )
    ]


def bilayer_turn(growth: float, ratio: float) -> float:
    """For each unit of original length. Each layer bends into a sector, in plane strain."""
    # By layer: its limits in Y, its modulus, and its growth.
    layers = [(0.0, 0.5, 1.0, 1.0), (0.5, 1.0, ratio, growth)]

    def energy_slopes(unknowns: np.ndarray) -> np.ndarray:
        turn, base = unknowns  # the stretch of the lower face is base = turn × its radius

        def slopes(Y: float, mu: float, g: float, which: int) -> float:
            area = min(Y, 0.5) + growth**3 * max(Y - 0.5, 0.0)
            squared = base**2 + 2 * turn * area
            # The elastic stretches are along, across, and out of the plane: s/g, g²/s and 1/g.
            return g**3 * mu / 2 * (1 / g**2 - g**4 / squared**2) * (2 * area, 2 * base)[which]

        return np.array(
            [sum(quad(slopes, a, b, (*rest, n))[0] for a, b, *rest in layers) for n in (0, 1)]
        )

    return float(fsolve(energy_slopes, [0.01, 1.0], xtol=1e-10)[0])


def bilayer(solve: Solve) -> Comparison:
    rows = []
    for growth, ratio in ((1.01, 1.0), (1.1, 1.0), (1.1, 10.0)):
        upper = {"box": {"lower": [0, 0.5], "upper": [8, 1]}}
        points = {f"{x} {y}": [x, y] for x in (0, 2) for y in (0, 1)}
        found = solve(
            {
                "mesh": {
                    "rectangle": {"size": [8, 1], "cells": [32, 4]},
                    "hypothesis": "plane-strain",
                },
                "material": NEO_HOOKE,
                "region": [{"on": upper, "material": NEO_HOOKE | {"mu": ratio, "growth": growth}}],
                "boundary": [
                    held("xmin", "x"),
                    {"on": {"box": {"lower": [0, 0], "upper": [0, 0]}}, "displacement": {"y": 0}},
                ],
                "probe": [{"name": name, "at": at} for name, at in points.items()],
            }
        )
        lower, top = (np.add(points[n], found.probes[n]["displacement"]) for n in ("2 0", "2 1"))
        name = f"bilayer, g = {growth:g} and n = {ratio:g}: turn per length"
        rows.append((name, np.arctan2(*(top - lower)) / 2, bilayer_turn(growth, ratio)))
    return rows


def closed_sector(share: float = 0.75) -> list[float]:
    """The inner and outer radius and hoop stress of that share of a ring, once it is closed."""

    def hoop(R: float, bore: float) -> float:
        return np.sqrt(bore**2 + share * (R**2 - 1)) / (share * R)

    def pressure(bore: float) -> float:
        return quad(lambda R: (1 - hoop(R, bore) ** -4) / (share * R), 1, 1.5)[0]

    bore = brentq(pressure, 0.1, 2)
    stretches = [hoop(R, bore) for R in (1, 1.5)]
    return [bore, 1.5 * share * stretches[1], *(each**2 - each**-2 for each in stretches)]


def opening_angle(solve: Solve) -> Comparison:
    """A whole ring that has shrunk around its hoop is free of stress as the open sector is."""
    section = {"size": [0.5, 0.1], "cells": [16, 1], "origin": [1, 0]}
    places = {"inner": 1.0, "outer": 1.5}
    found = solve(
        {
            "mesh": {"rectangle": section, "hypothesis": "axisymmetric"},
            "material": NEO_HOOKE | {"growth": [0.75, 1, 1], "fibres": {"around": {}}},
            "boundary": [held("ymin", "y"), held("ymax", "y")],
            "probe": [{"name": name, "at": [radius, 0.05]} for name, radius in places.items()],
        }
    )
    ours = {f"{n} radius": R + found.probes[n]["displacement"][0] for n, R in places.items()}
    ours |= {f"{name} hoop stress": found.probes[name]["cauchy_stress"][8] for name in places}
    pairs = zip(ours.items(), closed_sector(), strict=True)
    return [(f"opening angle: {name}", value, exact) for (name, value), exact in pairs]


def hold_case(driven_by: str, decades: int = 6, share: float = 0.9, cells: int = 6) -> Case:
    """A bonded pad is sheared at once, and held. It has a Prony term in every decade."""
    prony = {"g": [share / decades] * decades, "tau": [10.0**n for n in range(decades)]}
    load = {"force": [0.5, 0]} if driven_by == "force" else {"displacement": {"x": 1.0, "y": -0.1}}
    return {
        "mesh": {
            "rectangle": {"size": [2, 1], "cells": [cells, cells // 2]},
            "hypothesis": "plane-strain",
        },
        "material": NEO_HOOKE | {"prony": prony},
        "boundary": [held("ymin", "x", "y"), {"name": "top", "on": "ymax", **load}],
        "stage": [{"factors": {"top": 1}, "duration": 0}, {"duration": 10.0**decades}],
    }


def with_random_history(case: Case, random: np.random.Generator) -> Case:
    """The same body, with a random history and three to five random stages of its last load."""
    terms, kind = (
        random.integers(1, 5),
        random.choice(["prony", "mullins", "both"], p=[0.4, 0.2, 0.4]),
    )
    shares = random.dirichlet(np.ones(terms)) * random.uniform(0.1, 0.9)
    prony = {"g": shares.tolist(), "tau": (10 ** random.uniform(-2, 2, terms)).tolist()}
    softening = {
        "r": random.uniform(1.3, 4),
        "m": 10 ** random.uniform(-2, 0),
        "beta": random.uniform(0, 0.5),
    }
    added = {
        key: value
        for key, value in (("prony", prony), ("mullins", softening))
        if kind in (key, "both")
    }
    stages, factor = [], 0.0
    for number in range(random.integers(3, 6)):
        is_hold = number and random.random() < 0.3
        factor = factor if is_hold else random.uniform(0.5 * (not number), 0.8)
        duration = 0.0 if random.random() < 0.15 else 10 ** random.uniform(-2, 3)
        stages.append({"factors": {"load": factor}, "duration": duration})
    *supports, load = case["boundary"]
    return case | {
        "material": case["material"] | added,
        "boundary": [*supports, load | {"name": "load"}],
        "stage": stages,
    }


def largest_gaps(found: Any, limit: Any) -> dict[str, float]:
    """At the stages' ends. Each is over the limit's value there, or a tenth of its largest."""
    gaps = {}
    for name, keys in (
        ("force", ("reactions", "moments")),
        ("displacement", ("mean_displacements",)),
    ):
        ours, exact = (
            np.array(
                [
                    [x for key in keys for vector in end[key].values() for x in vector]
                    for end in each.stages.values()
                ]
            )
            for each in (found, limit)
        )
        sizes = np.linalg.norm(exact, axis=1)
        gaps[name] = max(np.linalg.norm(ours - exact, axis=1) / np.maximum(sizes, sizes.max() / 10))
    lost = [sum(each.energies["dissipated"].values()) for each in (found, limit)]
    return gaps | {
        "dissipation": abs(lost[0] - lost[1]) / max(abs(lost[1]), 1e-3 * limit.energies["work"])
    }
