"""Pictures of basins of attraction."""

from typing import Any

import numpy as np

from support.analytic.basins import DIVERGED, MAX_ITERATIONS, OUT_OF_ITERATIONS
from support.analytic.systems import System
from support.harness import COLOURS


def _picture(outcome: np.ndarray, iterations: np.ndarray) -> np.ndarray:
    from matplotlib.colors import to_rgba_array

    colour = to_rgba_array(COLOURS)[np.maximum(outcome, 0), :3]
    slowness = (np.log(iterations.clip(4) / 4) / np.log(MAX_ITERATIONS / 4))[:, None]
    pixels = (0.45 * (1 - slowness) * (1 - colour) + colour) * (1 - 0.6 * slowness)
    pixels[outcome == OUT_OF_ITERATIONS], pixels[outcome == DIVERGED] = 1.0, 0.0
    side = round(len(outcome) ** 0.5)
    return pixels.reshape(side, side, 3)


def draw_basins(
    system: System, maps: dict[str, tuple[np.ndarray, np.ndarray]], columns: int, figure: Any
) -> None:
    """A panel for each title in `maps`, whose values are outcomes and iterations on the grid."""
    for index, (title, (outcome, iterations)) in enumerate(maps.items()):
        axes = figure.add_subplot(-(-len(maps) // columns), columns, index + 1)
        axes.imshow(_picture(outcome, iterations), origin="lower", extent=(-50, 50, -50, 50))
        axes.plot(*system.roots.T, "o", color="white", markeredgecolor="black", markersize=3)
        axes.set(title=title, xlabel="x₀", ylabel="x₁", xticks=[-50, 0, 50], yticks=[-50, 0, 50])
        axes.label_outer()
    figure.supxlabel(
        "Colour: the root reached, darker for more iterations. White: out of iterations. "
        "Black: diverged, or at rest off a root.",
        fontsize=9,
    )


def draw_path(system: System, points: np.ndarray, figure: Any) -> None:
    axes = figure.subplots()
    axes.plot(*points.T, ".-", label="diagonal secant")
    axes.plot(*system.roots.T, "o", label="roots")
    for index, point in enumerate(points[:6]):
        axes.annotate(str(index), point, xytext=(4, 3), textcoords="offset points")
    axes.set(xlabel="x₀", ylabel="x₁")
    axes.legend()
