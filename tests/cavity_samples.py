"""A tube with radii 1 and 2 and a height of 0.5, whose bore is a cavity that grows by 30 %."""

from launch import ROOT

NEO = {"model": "neo-hooke", "mu": 1.0}
FILLED = {"name": "bore", "cavity": {"volume": 1.3}}


def sleeve(top, **tables):
    shape = {"size": [1, 0.5], "cells": [5, 1], "origin": [1, 0]}
    return {
        "mesh": {"rectangle": shape, "hypothesis": "axisymmetric"},
        "material": NEO,
        "boundary": [
            {"on": "ymin", "slide": True},
            {"on": "xmin", **FILLED},
            {"on": "ymax", **top},
        ],
        "probe": [{"name": "bore", "at": [1, 0]}],
        **tables,
    }


def sector(top):
    """30° of it."""
    sides = [{"on": each, "slide": True} for each in ("first", "second", "zmin")]
    return {
        "mesh": {"file": str(ROOT / "meshes/wedge.msh")},
        "material": NEO,
        "boundary": [*sides, {"on": "inner", **FILLED}, {"on": "zmax", **top}],
    }
