"""The Cauchy stress of FEBio's materials, by the formulas of its stress routines, in NumPy.

They are stresses written out by hand, where the product differentiates energies.
"""

import numpy as np

ONE = np.eye(3)


def cauchy(kind, p, F, axes=ONE):
    """Without the pressure of `k`. The rows of `axes` are the local axes; the first is `fiber`."""
    J = np.linalg.det(F)
    if kind in COUPLED:
        return COUPLED[kind](p, F, axes) / J
    kirchhoff = UNCOUPLED[kind](p, F / np.cbrt(J), axes)
    return (kirchhoff - np.trace(kirchhoff) / 3 * ONE) / J


def pressure(k, model, J):
    return k * [np.log(J) / J, (J - 1 / J) / 2, J - 1, (J - 1 / J) / 2][model] * ONE


def _lame(p):
    return p["v"] * p["E"] / (1 + p["v"]) / (1 - 2 * p["v"]), p["E"] / (2 + 2 * p["v"])


def _invariants(F):
    b = F @ F.T
    return b, np.trace(b), (np.trace(b) ** 2 - np.trace(b @ b)) / 2


def _neo_hookean(p, F, axes):
    lam, mu = _lame(p)
    return mu * (F @ F.T - ONE) + lam * np.log(np.linalg.det(F)) * ONE


def _isotropic(p, F, axes):
    (lam, mu), (b, I1, _) = _lame(p), _invariants(F)
    return (lam * (I1 - 3) / 2 - mu) * b + mu * b @ b


def _holmes_mow(p, F, axes):
    (lam, mu), (b, I1, I2) = _lame(p), _invariants(F)
    H = lam + 2 * mu
    growth = np.exp(((2 * mu - lam) * (I1 - 3) + lam * (I2 - 3)) / H) / np.linalg.det(b)
    return growth ** p["beta"] / 2 * ((2 * mu + lam * (I1 - 1)) * b - lam * b @ b - H * ONE)


def _orthotropic(p, F, axes):
    G = np.array([p["G23"], p["G31"], p["G12"]])
    mu = G.sum() - 2 * G
    a, b, c = -p["v12"] / p["E1"], -p["v23"] / p["E2"], -p["v31"] / p["E3"]
    compliance = [[1 / p["E1"], a, c], [a, 1 / p["E2"], b], [c, b, 1 / p["E3"]]]
    lam = np.linalg.inv(compliance) - 2 * np.diag(mu)
    A, strain = [np.outer(F @ each, F @ each) for each in axes], F @ F.T - ONE
    normal = lam @ [np.trace(each) - 1 for each in A]
    return sum(mu[i] * (A[i] @ strain + strain @ A[i]) + normal[i] * A[i] for i in range(3)) / 2


def _ogden(p, F, axes):
    squares, vectors = np.linalg.eigh(F @ F.T)
    terms = [(p.get(f"c{n}", 0), p.get(f"m{n}", 1)) for n in range(1, 7)]
    J = np.linalg.det(F)
    principal = p.get("cp", 0) * J * (J - 1) + sum(
        c / m * (squares ** (m / 2) - 1) for c, m in terms
    )
    return vectors * principal @ vectors.T


def _of_slopes(slopes):
    def kirchhoff(p, F, axes):
        b, I1, I2 = _invariants(F)
        W1, W2 = slopes(p, I1 - 3, I2 - 3)
        return 2 * ((W1 + W2 * I1) * b - W2 * b @ b)

    return kirchhoff


def _series(p, x, y):
    c = np.array([[p.get(f"c{i}{j}", 0) for j in range(3)] for i in range(3)])
    series = np.polynomial.polynomial
    return [series.polyval2d(x, y, series.polyder(c, axis=axis)) for axis in (0, 1)]


def _polynomial(p, F, axes):
    J = np.linalg.det(F)
    shape = _of_slopes(_series)(p, F / np.cbrt(J), axes)
    mean = J * (2 * p["D1"] * (J - 1) + 4 * p["D2"] * (J - 1) ** 3)
    return shape + (mean - np.trace(shape) / 3) * ONE


def _chains(p, x, y):
    a = [519 / 134750, 19 / 1750, 11 / 350, 0.1, 0.5]
    return p["mu"] * np.polyval(np.multiply(a, [5, 4, 3, 2, 1]), (x + 3) / p["N"]), 0


def _along(magnitude):
    """Of the Kirchhoff stress as a function of the stretch of a taut fibre."""

    def kirchhoff(p, F, axes):
        stretch = np.linalg.norm(moved := F @ axes[0])
        return np.outer(moved, moved) / stretch**2 * (magnitude(p, stretch) if stretch > 1 else 0)

    return kirchhoff


@_along
def _collagen(p, stretch):
    c4, c5, limit = p["c4"], p["c5"], p["lam_max"]
    c3 = p["c3"] or c5 / c4 * np.exp(-c4 * (limit - 1))
    return c3 * np.expm1(c4 * (min(stretch, limit) - 1)) + c5 * max(stretch - limit, 0)


@_along
def _exp_pow(p, stretch):
    x, beta = max(stretch**2 - p.get("lam0", 1) ** 2, 0), p["beta"]
    return 2 * stretch**2 * p["ksi"] * x ** (beta - 1) * np.exp(p["alpha"] * x**beta)


@_along
def _pow_linear(p, stretch):
    In, I0, E, beta = stretch**2, p["lam0"] ** 2, p["E"], p["beta"]
    ksi = E / 4 / (beta - 1) * I0**-1.5 * (I0 - 1) ** (2 - beta)
    b = ksi * (I0 - 1) ** (beta - 1) + E / 2 / p["lam0"]
    return 2 * In * ksi * (In - 1) ** (beta - 1) if In < I0 else 2 * b * In - E * stretch


def _holzapfel(p, F, axes):
    total = p["c"] * F @ F.T
    for angle in np.radians([p["gamma"], -p["gamma"]]):
        a = F @ (np.cos(angle) * axes[0] + np.sin(angle) * axes[1])
        h = p["kappa"] * F @ F.T + (1 - 3 * p["kappa"]) * np.outer(a, a)
        E = max(np.trace(h) - 1, 0)
        total = total + 2 * p["k1"] * E * np.exp(p["k2"] * E**2) * h
    return total


_mooney = _of_slopes(lambda p, x, y: (p["c1"], p["c2"]))
_veronda = _of_slopes(lambda p, x, y: p["c1"] * p["c2"] * np.array([np.exp(p["c2"] * x), -0.5]))

COUPLED = {
    "neo-Hookean": _neo_hookean,
    "isotropic elastic": _isotropic,
    "St.Venant-Kirchhoff": _isotropic,
    "Holmes-Mow": _holmes_mow,
    "orthotropic elastic": _orthotropic,
    "Ogden unconstrained": _ogden,
    "polynomial": _polynomial,
    "fiber-exp-pow": _exp_pow,
    "fiber-pow-linear": _pow_linear,
}
UNCOUPLED = {
    "Mooney-Rivlin": _mooney,
    "Veronda-Westmann": _veronda,
    "Ogden": _ogden,
    "Yeoh": _of_slopes(
        lambda p, x, y: (sum(i * p[f"c{i}"] * x ** (i - 1) for i in range(1, 7)), 0)
    ),
    "Arruda-Boyce": _of_slopes(_chains),
    "Gent": _of_slopes(lambda p, x, y: (p["G"] * p["Jm"] / (p["Jm"] - x) / 2, 0)),
    "incomp neo-Hookean": _of_slopes(lambda p, x, y: (p["G"] / 2, 0)),
    "trans iso Mooney-Rivlin": lambda *state: _mooney(*state) + _collagen(*state),
    "trans iso Veronda-Westmann": lambda *state: _veronda(*state) + _collagen(*state),
    "Holzapfel-Gasser-Ogden": _holzapfel,
    "fiber-exp-pow-uncoupled": _exp_pow,
    "fiber-pow-linear-uncoupled": _pow_linear,
}
