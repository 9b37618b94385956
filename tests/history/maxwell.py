"""A user's material: neo-Hooke beside a Maxwell element that is linear in C."""

import numpy as np
import ufl

from hyperbar.materials import material, mean_decay


@material(history={"strain": np.zeros((3, 3)), "C": np.eye(3)})
def energy(d, old, dt, mu, G, tau):
    mean = mean_decay(dt / tau)
    strain = ufl.exp(-dt / tau) * old.strain + mean * (d.C - old.C) / 2
    branch = G * ufl.inner(strain, strain) / mean
    return mu / 2 * (d.I1 - 3) + branch, {"strain": strain, "C": d.C}
