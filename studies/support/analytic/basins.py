"""Which root a method reaches from each of many starts, and in how many iterations."""

from collections.abc import Callable

import numpy as np

from support.analytic.systems import System

type Method = Callable[[System, np.ndarray], np.ndarray]

MAX_ITERATIONS = 100
STEP_TOLERANCE = 1e-6
ROOT_TOLERANCE = 0.001414
OUT_OF_ITERATIONS, DIVERGED = -1, -2  # outcomes; the others are the indices of the roots
_BATCH = 8192  # starts whose working arrays fit in the processor's cache


def grid(size: int, reach: float = 50.0) -> np.ndarray:
    """size² starts over [-reach, reach]², with x₀ running fastest."""
    axis = np.linspace(-reach, reach, size)
    return np.reshape(np.meshgrid(axis, axis), (2, -1))


def classify(system: System, x: np.ndarray) -> np.ndarray:
    """The root at each final point; DIVERGED where the method came to rest elsewhere."""
    near = np.hypot(*(x[:, None] - system.roots.T[:, :, None])) <= ROOT_TOLERANCE
    return np.where(near.any(axis=0), near.argmax(axis=0), DIVERGED)


def basin(system: System, method: Method, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outcome and the number of iterations for each column of `states`."""
    count = states.shape[1]
    outcome = np.full(count, OUT_OF_ITERATIONS, dtype=np.int8)
    iterations = np.full(count, MAX_ITERATIONS, dtype=np.int16)
    with np.errstate(all="ignore"):
        for active in np.array_split(np.arange(count), count // _BATCH + 1):
            state = states[:, active]
            for iteration in range(1, MAX_ITERATIONS + 1):
                before, state = state[:2], method(system, state)
                length = np.hypot(*(state[:2] - before))
                going = (length >= STEP_TOLERANCE) & (length < np.inf)
                if not going.all():
                    outcome[active[~going]] = classify(system, state[:2, ~going])
                    iterations[active[~going]] = iteration
                    active, state = active[going], state.compress(going, axis=1)
                if not active.size:
                    break
    return outcome, iterations


def path(system: System, method: Method, state: np.ndarray) -> np.ndarray:
    """The iterates from one state, a row each."""
    points = [state[:2]]

    def recorded(system: System, state: np.ndarray) -> np.ndarray:
        state = method(system, state)
        points.append(state[:2, 0])
        return state

    basin(system, recorded, state[:, None])
    return np.array(points)
