"""Plots of a forward solve."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hyperbar.analysis.readings import Readings
from hyperbar.analysis.solution import Solution
from hyperbar.report.figures import figure, literal

_DECADES_SHOWN = 17


def plot_convergence(path: Path, solutions: Sequence[Solution]) -> None:
    with figure(path) as drawing:
        axes = drawing.subplots()
        for solution in solutions:
            iterations = [each.iteration for each in solution.history]
            norms = np.array([each.residual_norm for each in solution.history])
            # Plain exponents: a logarithmic axis would load the slow mathematics renderer.
            with np.errstate(divide="ignore", invalid="ignore"):
                decades = np.log10(norms / norms[:1])
            decades = np.where(decades == np.inf, np.nan, np.maximum(decades, -_DECADES_SHOWN))
            label = f"{solution.method}: {solution.status} after {solution.iterations}"
            style = "o-" if solution.converged else "x--"
            axes.plot(iterations, decades, style, markersize=4, label=label)
        axes.set(xlabel="iteration (tangent updates)", ylabel="log₁₀ (residual / first residual)")
        axes.locator_params("x", integer=True)
        drawing.legend(loc="outside upper center", ncols=2)


def plot_curve(path: Path, curve: Sequence[Readings]) -> None:
    """Force against displacement where the load does work; else what the supports feel."""
    factors = [each.time for each in curve]
    moves = _series(curve, "mean_displacements")
    reactions, applied = _series(curve, "reactions"), _series(curve, "applied_forces")
    forces = {
        key: np.add(reactions.get(key, 0), applied.get(key, 0)) for key in reactions | applied
    }
    moments = _series(curve, "moments")
    work = {key: force * moves[key] for key, force in forces.items()}
    with figure(path) as drawing:
        axes = drawing.subplots()
        if working := _notable(work, _largest(work) + _largest(moments)):
            lines = {key: (moves[key], forces[key]) for key in working}
            axes.set(xlabel="mean displacement", ylabel="force")
        else:
            felt = {f"force on {key}": forces[key] for key in _notable(forces, _largest(forces))}
            felt |= {
                f"moment on {key}": moments[key] for key in _notable(moments, _largest(moments))
            }
            lines = {key: (np.array(factors), values) for key, values in felt.items()}
            axes.set(
                xlabel="stages completed" if curve[0].stage else "load factor",
                ylabel="force or moment",
            )
        for label, line in lines.items():
            axes.plot(*line, "o-", markersize=4, label=literal(label))
        if lines:
            axes.legend()


def _series(curve: Sequence[Readings], quantity: str) -> dict[str, np.ndarray]:
    return {
        f"{name}, {'xyz'[axis]}": np.array([getattr(each, quantity)[name][axis] for each in curve])
        for name, vector in getattr(curve[-1], quantity).items()
        for axis in range(len(vector))
    }


def _largest(series: dict[str, np.ndarray]) -> float:
    return max((np.abs(values).max() for values in series.values()), default=0.0)


def _notable(series: dict[str, np.ndarray], scale: float) -> list[str]:
    return [key for key, values in series.items() if np.abs(values).max() > 1e-3 * scale]
