"""Newton, secant and Extended Newton-Raphson for one unknown. Each returns its iterates."""

from collections.abc import Callable

type Function = Callable[[float], float]

_MAX_ITERATIONS = 100


def newton(f: Function, slope: Function, x0: float, tolerance: float) -> list[float]:
    return _iterate(lambda xs: -f(xs[-1]) / slope(xs[-1]), [x0], tolerance)


def secant(f: Function, x0: float, x1: float, tolerance: float) -> list[float]:
    def step(xs: list[float]) -> float:
        before, x = xs[-2:]
        return -f(x) * (x - before) / (f(x) - f(before))

    return _iterate(step, [x0, x1], tolerance)


def enr(f: Function, slope: Function, x0: float, anchor: float, tolerance: float) -> list[float]:
    """Newton's method on (x - c) f(x) / (f(x) - f(c)), where c is the anchor."""
    at_anchor = f(anchor)

    def step(xs: list[float]) -> float:
        offset, value = xs[-1] - anchor, f(xs[-1])
        return -offset * value / (value - offset * slope(xs[-1]) * at_anchor / (value - at_anchor))

    return _iterate(step, [x0], tolerance)


def _iterate(
    step: Callable[[list[float]], float], xs: list[float], tolerance: float
) -> list[float]:
    """As in the thesis, the step that falls below `tolerance` is not taken or counted."""
    while len(xs) <= _MAX_ITERATIONS and abs(change := step(xs)) >= tolerance:
        xs.append(xs[-1] + change)
    return xs
