"""Lower and upper limits on the parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hyperbar.errors import InputError

type Limits = tuple[ArrayLike, ArrayLike] | None


class Bounds(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray

    def clip(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, self.lower, self.upper)

    def side(self, x: np.ndarray) -> np.ndarray:
        """-1 at the lower bound, +1 at the upper, else 0."""
        return (x >= self.upper).astype(int) - (x <= self.lower)


def checked_start(x0: ArrayLike, bounds: Limits) -> tuple[np.ndarray, Bounds]:
    """The start as a vector of floats, and the box that holds it."""
    try:
        x = np.array(x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a list of real numbers, not {x0!r}.") from None
    if x.ndim != 1 or not x.size or not np.isfinite(x).all():
        raise InputError(f"x0 must be a flat list of one or more finite numbers, not {x0!r}.")
    try:
        sides = (-np.inf, np.inf) if bounds is None else bounds
        box = Bounds(*(np.broadcast_to(np.asarray(side, dtype=float), x.shape) for side in sides))
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be (lower, upper), each one number or {x.size} numbers, not {bounds!r}."
        ) from None
    for index, (value, lower, upper) in enumerate(zip(x, *box, strict=True)):
        if not lower < upper:
            raise InputError(
                f"bounds of x[{index}]: the lower ({lower:g}) must be below the upper ({upper:g}). "
                "Use inf for no bound, and leave a fixed parameter out of x."
            )
        if not lower <= value <= upper:
            raise InputError(
                f"x0[{index}] = {value:g} is outside its bounds [{lower:g}, {upper:g}]. "
                "Start inside them."
            )
    return x, box
