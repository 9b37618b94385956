"""The thesis's two worked examples: a root of a cubic, and a cantilever's second moment of area."""

from functools import partial
from itertools import zip_longest
from typing import Any

from support.harness import Study, run

# isort: split
import numpy as np
from support.analytic import univariate
from support.analytic.curves import cantilever

import hyperbar
from hyperbar.leastsq import METHODS

CUBIC = np.polynomial.Polynomial([0, -2, 1, 1])
TOLERANCE = 1e-3
POSITIONS = np.array([0.0, 0.5, 1.0, 1.5, 2.0])  # m
DEFLECTIONS = np.array([0.0, 0.490, 1.781, 3.606, 5.698])  # mm
PUBLISHED_NEWTON = [2.0, 1.429, 1.128, 1.017, 1.0]
PUBLISHED_GN = [2000.0, 2290.541, 2338.880, 2339.921]


def side_by_side(columns: dict[str, list[float]]) -> list[dict]:
    rows = enumerate(zip_longest(*columns.values()))
    return [{"iteration": n, **dict(zip(columns, row, strict=True))} for n, row in rows]


def draw_cubic(iterates: dict[str, list[float]], figure: Any) -> None:
    curve, errors = figure.subplots(1, 2)
    x, steps = np.linspace(0.6, 2.1, 100), np.repeat(iterates["newton"], 2)
    curve.axhline(0, color="0.7", linewidth=0.6)
    curve.plot(x, CUBIC(x), "k", label="x³ + x² − 2x")
    curve.plot(steps, CUBIC(steps) * (np.arange(len(steps)) % 2), "o-", label="Newton's steps")
    curve.set(xlabel="x", ylabel="f(x)")
    for method, xs in iterates.items():
        errors.semilogy(abs(np.array(xs) - 1), "o-", label=method)
    errors.set(xlabel="iteration", ylabel="|x − 1|")
    curve.legend()
    errors.legend()


def draw_cantilever(moment: float, figure: Any) -> None:
    axes, x = figure.subplots(), np.linspace(0, 2, 100)
    axes.plot(x, cantilever(x).value(np.array([moment])), label=f"I = {moment:.3f} cm⁴")
    axes.plot(POSITIONS, DEFLECTIONS, "o", label="the thesis's synthetic data")
    axes.set(xlabel="x (m)", ylabel="deflection (mm)")
    axes.legend()


def main(study: Study) -> None:
    # The thesis works only Newton's method: the second point and the anchor 2x₀ are our choices.
    roots = {
        "newton": univariate.newton(CUBIC, CUBIC.deriv(), 2.0, TOLERANCE),
        "secant": univariate.secant(CUBIC, 2.0, 1.5, TOLERANCE),
        "enr": univariate.enr(CUBIC, CUBIC.deriv(), 2.0, 4.0, TOLERANCE),
    }
    study.table("cubic", side_by_side({"published": PUBLISHED_NEWTON, **roots}), "x³ + x² − 2x = 0")
    study.figure("cubic", partial(draw_cubic, roots), size=(6.5, 2.8))

    beam, fits = cantilever(POSITIONS), {}
    for method in METHODS:
        result = hyperbar.least_squares(
            lambda moment: beam.value(moment) - DEFLECTIONS,
            [2000.0],
            beam.jacobian,
            method,
            curvature=beam.curvature,
            step_tolerance=TOLERANCE / 2000,
        )
        fits[method] = [step.x[0] for step in result.history]
    study.table("cantilever", side_by_side({"published": PUBLISHED_GN, **fits}), "I in cm⁴")
    study.figure("cantilever", partial(draw_cantilever, fits["gn"][-1]), size=(4.0, 2.8))


if __name__ == "__main__":
    run(main)
