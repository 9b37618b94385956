"""Seeded starts and synthetic noise for maps over distance and noise.

The thesis defines neither. Here a start is truth + distance × a Latin hypercube direction of unit
length, and noise is Gaussian at a signal-to-noise ratio of 20 log₁₀(rms signal / deviation) dB.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from hyperbar.identify.starts import latin_hypercube


@dataclass(frozen=True)
class Trial:
    distance: float
    snr_db: float  # inf for no noise
    sample: int
    start: np.ndarray
    data: np.ndarray


def noisy(rng: np.random.Generator, clean: np.ndarray, snr_db: float) -> np.ndarray:
    deviation = np.sqrt(np.mean(clean**2)) * 10 ** (-snr_db / 20)
    return clean + deviation * rng.standard_normal(clean.shape)


def trials(
    truth: np.ndarray,
    clean: np.ndarray,
    distances: Sequence[float],
    levels: Sequence[float],
    samples: int = 3,
    seed: int = 0,
) -> list[Trial]:
    """`samples` starts and noisy copies of the data `clean` for each distance and level in dB."""
    rng = np.random.default_rng(seed)
    found = []
    for distance, level in product(distances, levels):
        for sample, direction in enumerate(2 * latin_hypercube(rng, samples, len(truth)) - 1):
            start = truth + distance * direction / np.linalg.norm(direction)
            found.append(Trial(distance, level, sample, start, noisy(rng, clean, level)))
    return found
