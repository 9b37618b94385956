"""Small cases and closed-form stresses for the tests of the forward problem."""

import numpy as np

SILICONE = {"model": "veronda-westmann", "A": 2.48446, "B": 0.1686}
TISSUE = {**SILICONE, "B": 1.0}
RUBBER = {"model": "mooney-rivlin", "mu": 5.289, "nu": 0.6417}
FLIPPED = {**RUBBER, "nu": -0.6417}
LINEAR = {"model": "linear", "E": 100.0}
CLAMP = {"on": "xmin", "displacement": {"x": 0.0, "y": 0.0, "z": 0.0}}
SLIDES = [{"on": f"{axis}min", "displacement": {axis: 0.0}} for axis in "xyz"]


def nominal_stress(material, stretch):
    if "E" in material:
        return material["E"] * (stretch - 1)
    first, second = stretch - stretch**-2, 1 - stretch**-3
    if "nu" in material:
        return material["mu"] * (material["nu"] * first + (1 - material["nu"]) * second)
    growth = np.exp(material["B"] * (stretch**2 + 2 / stretch - 3))
    return material["A"] * (2 * first * growth - second)


def bar(material=SILICONE, body=10.0, traction=5.0, cells=5, degree=1, **solver):
    return {
        "mesh": {"bar": {"length": 2.0, "cells": cells, "degree": degree}},
        "material": material,
        "boundary": [SLIDES[0], {"on": "xmax", "traction": [traction]}],
        "body": {"force": [body]},
        "probe": [{"name": "tip", "at": [2.0]}],
        "solver": solver,
    }


def block(material, boundary, across=2, cell="hexahedron", **tables):
    return {
        "mesh": {"box": {"size": [2, 1, 1], "cells": [2 * across, across, across], "cell": cell}},
        "material": material,
        "boundary": boundary,
        "probe": [{"name": "tip", "at": [2, 1, 1]}],
        **tables,
    }


def end(**keys):
    return {"on": "xmax", **keys}


def tip(solution):
    assert solution.converged, solution.status
    return np.array(solution.probes["tip"]["displacement"])


def cell_data(solution):
    return solution.fields()[1].cell_data


def as_toml(case):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(each)}" for key, each in item.items()) + "}"
        if isinstance(item, list | tuple):
            return "[" + ", ".join(map(value, item)) + "]"
        return str(item).lower() if isinstance(item, bool) else repr(item)

    return "".join(f"{key} = {value(item)}\n" for key, item in case.items())
