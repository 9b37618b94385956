"""Closed forms that share no code with the product, and files made from them."""

import numpy as np
from scipy.optimize import brentq

SILICONE = {"A": 2.48446, "B": 0.1686}
RUBBER = {"mu": 5.289, "nu": 0.6417}
# Holzapfel and Ogden's (2009) fit to porcine myocardium, in kPa.
MYOCARDIUM = {"a": 0.059, "b": 8.023, "a_f": 18.472, "b_f": 16.026}
MYOCARDIUM |= {"a_s": 2.481, "b_s": 11.12, "a_fs": 0.216, "b_fs": 11.436}


def veronda_westmann(stretch, A, B):
    I1 = stretch**2 + 2 / stretch
    return 2 * A * (stretch - stretch**-2) * np.exp(B * (I1 - 3)) - A * (1 - stretch**-3)


def mooney_rivlin(stretch, mu, nu):
    return mu * nu * (stretch - stretch**-2) + mu * (1 - nu) * (1 - stretch**-3)


def six_shears(shear, a, b, a_f, b_f, a_s, b_s, a_fs, b_fs):
    m, X = (size * shear * np.exp(rate * shear**2) for size, rate in ((a, b), (a_fs, b_fs)))
    F, S = (
        2 * size * shear**3 * np.exp(rate * shear**4) for size, rate in ((a_f, b_f), (a_s, b_s))
    )
    stresses = {"fs": m + F + X, "fn": m + F, "sf": m + S + X, "sn": m + S, "nf": m, "ns": m}
    return {f"shear-{pair}": stress for pair, stress in stresses.items()}


def foam(mode, amount, mu, alpha, nu):
    """One term's nominal stress at a stretch, or its mean stress at a volume ratio."""
    J = amount ** (1 - 2 * nu) if mode == "uniaxial" else amount
    stretch = np.cbrt(amount) if mode == "volumetric" else amount
    return 2 * mu / alpha * (stretch**alpha - J ** (-alpha * nu / (1 - 2 * nu))) / amount


def node_displacements(stress, traction, body, length=2.0, cells=5):
    """Each linear cell of a bar carries the load beyond its middle."""
    size = length / cells
    loads = traction + body * (length - size * (np.arange(cells) + 0.5))
    stretches = [brentq(lambda s, P=P: stress(s) - P, 0.05, 9, xtol=1e-14) for P in loads]
    return size * np.cumsum(np.subtract(stretches, 1))


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return str(path)
