"""Draw the figure of the local step in methods.md: python docs/draw_local_step.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

BLUE, ORANGE = "#0072B2", "#D55E00"

if __name__ == "__main__":
    figure = Figure(figsize=(5.6, 3.3), layout="constrained")
    axes, a = figure.subplots(), np.linspace(0, 1.08, 200)
    root = np.log1p(4) / 4
    axes.plot(a, np.expm1(4 * a) / 4, color=BLUE)
    axes.plot(a, a, color=ORANGE, linestyle="--")
    axes.annotate(
        "", (root, 1), (1, 1), arrowprops={"arrowstyle": "->", "shrinkA": 5, "shrinkB": 5}
    )
    axes.plot([0, 1, root], [0, 1, 1], "ko")
    axes.vlines([root, 1], 0, 1, color="grey", linestyle=":")
    axes.text(0.5, 1.95, "the material, g(a)", color=BLUE, ha="right")
    axes.text(0.72, 0.55, "its tangent", color=ORANGE)
    axes.text(1.06, 1.1, "the linear solve ends here", ha="right")
    axes.text(root - 0.03, 1.02, "the next point\nof linearisation", ha="right")
    axes.set_xticks([0, root, 1], ["0", "a", "t"])
    axes.set_yticks([0, 1], ["g(0)", "g(0) + t g′(0)"])
    axes.set(xlabel="strain along D", ylabel="stress", xlim=(-0.02, 1.08), ylim=(-0.05, 2.3))
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parent / "images" / "local-step.png", dpi=110)
