"""Closed forms that share no code with the product, and files made from them."""

import numpy as np
from scipy.optimize import brentq

SILICONE = {"A": 2.48446, "B": 0.1686}
RUBBER = {"mu": 5.289, "nu": 0.6417}


def veronda_westmann(stretch, A, B):
    I1 = stretch**2 + 2 / stretch
    return 2 * A * (stretch - stretch**-2) * np.exp(B * (I1 - 3)) - A * (1 - stretch**-3)


def mooney_rivlin(stretch, mu, nu):
    return mu * nu * (stretch - stretch**-2) + mu * (1 - nu) * (1 - stretch**-3)


def node_displacements(stress, traction, body, length=2.0, cells=5):
    """Each linear cell of a bar carries the load beyond its middle."""
    size = length / cells
    loads = traction + body * (length - size * (np.arange(cells) + 0.5))
    stretches = [brentq(lambda s, P=P: stress(s) - P, 0.05, 9, xtol=1e-14) for P in loads]
    return size * np.cumsum(np.subtract(stretches, 1))


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return str(path)
