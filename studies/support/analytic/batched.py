"""Root-finding steps for two unknowns, from many points at once; the last axis counts points.

A method maps a state, whose first two rows are x, to the next state. The other rows are whatever
it must remember.
"""

import numpy as np

from support.analytic.systems import System

_RCOND = 1e-15  # numpy.linalg.pinv's


def pinv_solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """pinv(matrix) @ right for shapes (m, 2, n) and (m, n), by Gram-Schmidt in closed form."""

    def dot(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.einsum("in,in->n", u, v)

    size = abs(matrix).max(axis=(0, 1))
    size[size == 0] = 1.0
    a, b = matrix[:, 0] / size, matrix[:, 1] / size
    aa, bb, a_right = dot(a, a), dot(b, b), dot(a, right)
    lean, along = dot(a, b) / aa, a_right / aa
    across = b - lean * a
    width = dot(across, across)
    second = dot(across, right - along * a) / width
    # The singular values have the product √(aa × width), and the sum of squares aa + bb.
    squares = aa + bb
    full_rank = aa * width > (_RCOND * squares) ** 2
    rank_one = np.array([a_right, dot(b, right)]) / np.maximum(squares, 1.0)
    return np.where(full_rank, [along - lean * second, second], rank_one) / size


def newton(system: System, x: np.ndarray) -> np.ndarray:
    return x - pinv_solve(system.jacobian(x), system.residual(x))


def anchored(system: System, x: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    """The state that `enr` starts from: x, c and F(c)."""
    anchor = np.broadcast_to(anchor, x.shape)
    return np.vstack([x, anchor, system.residual(anchor)])


def enr_equations(system: System, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The thesis's w and q, with q_ij = d_i G_j and w_(ij),k = δ_ik G_j + d_i H_j J_jk."""
    x, anchor, at_anchor = state[:2], state[2:4], state[4:]
    offset, residual = x - anchor, system.residual(x)
    gap = residual - at_anchor
    g, h = residual / gap, -at_anchor / (gap * gap)
    w = offset[:, None, None] * (h[:, None] * system.jacobian(x))
    w[0, :, 0] += g
    w[1, :, 1] += g
    return w.reshape(4, 2, -1), (offset[:, None] * g).reshape(4, -1)


def enr(system: System, state: np.ndarray) -> np.ndarray:
    """Extended Newton-Raphson with a fixed anchor."""
    return np.vstack([state[:2] - pinv_solve(*enr_equations(system, state)), state[2:]])


def diagonal_secant(system: System, state: np.ndarray) -> np.ndarray:
    """The secant rule on each (x_i, F_i) by itself. The state is x and the point before it."""
    x, before = state[:2], state[2:]
    residual = system.residual(x)
    step = -residual * (x - before) / (residual - system.residual(before))
    return np.vstack([x + step, x])
