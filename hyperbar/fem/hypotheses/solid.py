"""A body meshed in three dimensions."""

from hyperbar.fem.hypotheses.base import Hypothesis


class FullSolid(Hypothesis):
    """F = I + ∇u"""

    name, dimension = "solid", 3
    shifts = turns = "xyz"
