"""Numerical estimates of the rate and order of convergence."""

import numpy as np


def rate_and_order(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """μ and q of e_(n+1) = μ e_n^q, from each three errors in a row."""
    with np.errstate(all="ignore"):
        falls = np.diff(np.log(errors))
        order = falls[1:] / falls[:-1]
        return errors[2:] / errors[1:-1] ** order, order
