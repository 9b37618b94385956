"""The thesis's three systems of two equations. Points are columns: x has shape (2, n) or (2,)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

type Field = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class System:
    residual: Field
    jacobian: Field  # [j, k] is ∂F_j/∂x_k
    roots: np.ndarray  # one to a row


def _cubic(x: np.ndarray) -> np.ndarray:
    a, b = x
    return np.array([a * (a * a - 3 * b * b) - 1, b * (3 * a * a - b * b)])


def _cubic_jacobian(x: np.ndarray) -> np.ndarray:
    a, b = x
    real, imaginary = 3 * (a * a - b * b), 6 * a * b
    return np.array([[real, -imaginary], [imaginary, real]])


def _exponential(x: np.ndarray) -> np.ndarray:
    a, b = x
    power = np.exp(a)
    return np.array([power - b, a * b - power])


def _exponential_jacobian(x: np.ndarray) -> np.ndarray:
    a, b = x
    power = np.exp(a)
    return np.array([[power, -np.ones_like(a)], [b - power, a]])


def _negative_exponent(x: np.ndarray) -> np.ndarray:
    a, b = x
    return np.array([a * a - 1 / a + b, 1 / b + a])


def _negative_exponent_jacobian(x: np.ndarray) -> np.ndarray:
    a, b = x
    one = np.ones_like(a)
    return np.array([[2 * a + 1 / (a * a), one], [one, -1 / (b * b)]])


SYSTEMS = {
    "cubic": System(
        _cubic, _cubic_jacobian, np.array([[-0.5, 0.75**0.5], [1, 0], [-0.5, -(0.75**0.5)]])
    ),
    "exponential": System(_exponential, _exponential_jacobian, np.array([[1, np.e]])),
    "negative-exponent": System(
        _negative_exponent,
        _negative_exponent_jacobian,
        np.array([[2 ** (1 / 3), -(2 ** (-1 / 3))]]),
    ),
}
