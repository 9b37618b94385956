"""The thesis's curves to fit, with exact first and second derivatives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_SAMPLES = 20  # the thesis gives the ranges but not the number of points


@dataclass(frozen=True)
class Curve:
    """`value(θ)` has m entries; `jacobian(θ)` and its rate `curvature(θ, v)` along v are m × p."""

    formula: str
    truth: np.ndarray
    value: Callable[[np.ndarray], np.ndarray]
    jacobian: Callable[[np.ndarray], np.ndarray]
    curvature: Callable[[np.ndarray, np.ndarray], np.ndarray]


def _polynomial(formula: str, powers: list[int]) -> Curve:
    x, n = np.linspace(1, 10, _SAMPLES), np.array(powers)
    basis = np.column_stack([x**3, x**2, x, x**0, np.sin(x)])
    return Curve(
        formula,
        np.array([-0.001, 0.1, 0.1, 2, 15]),
        lambda t: basis @ t**n,
        lambda t: basis * n * t ** (n - 1),
        lambda t, v: basis * n * (n - 1) * t ** np.maximum(n - 2, 0) * v,
    )


def _two_terms(
    formula: str,
    truth: list[float],
    span: tuple[float, float],
    shape: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]],
) -> Curve:
    """θ₀ g(x₀, θ₁) + θ₂ g(x₁, θ₃) on a grid; `shape` gives g and two derivatives in θ."""
    axis = np.linspace(*span, _SAMPLES // 2)
    x = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)

    def jacobian(t: np.ndarray) -> np.ndarray:
        g, first, _ = shape(x, t[1::2])
        return np.stack([g, t[::2] * first], axis=-1).reshape(-1, 4)

    def curvature(t: np.ndarray, v: np.ndarray) -> np.ndarray:
        _, first, second = shape(x, t[1::2])
        columns = [first * v[1::2], first * v[::2] + t[::2] * second * v[1::2]]
        return np.stack(columns, axis=-1).reshape(-1, 4)

    return Curve(
        formula, np.array(truth), lambda t: shape(x, t[1::2])[0] @ t[::2], jacobian, curvature
    )


def _power(x: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    g = x**n
    return g, g * np.log(x), g * np.log(x) ** 2


def _decay(x: np.ndarray, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    g = np.exp(-x / tau)
    return g, g * x / tau**2, g * x * (x - 2 * tau) / tau**4


CURVES = {
    "linear": _polynomial("θ₀x³ + θ₁x² + θ₂x + θ₃ + θ₄ sin x", [1, 1, 1, 1, 1]),
    "polynomial": _polynomial("θ₀³x³ + θ₁²x² + θ₂²x + θ₃³ + θ₄ sin x", [3, 2, 2, 3, 1]),
    "power": _two_terms("θ₀ x₀^θ₁ + θ₂ x₁^θ₃", [0.1, 4, 0.1, 2], (1, 10), _power),
    "decay": _two_terms("θ₀ exp(−x₀/θ₁) + θ₂ exp(−x₁/θ₃)", [4, 2, 1, 10], (0.1, 10), _decay),
}


def cantilever(x: np.ndarray) -> Curve:
    """Deflection in mm at `x` in m, against the second moment of area in cm⁴."""
    force, length, modulus = 10e3, 2.0, 200e9
    shape = (1e11 * force * x**2 * (3 * length - x) / (6 * modulus))[:, None]
    return Curve(
        "P x² (3L − x) / (6 E I)",
        np.array([2340.0]),
        lambda t: shape @ (1 / t),
        lambda t: -shape / t**2,
        lambda t, v: 2 * shape / t**3 * v,
    )
