"""Slips that leave a valid case: the advice or a warning must point to them."""

from solving import fail_to_solve, solve

BLOCK = {
    "mesh": {"box": {"size": [2, 1, 1], "cells": [4, 2, 2]}},
    "material": {"model": "neo-hooke", "mu": 1.0},
}
CLAMP = {"on": "xmin", "displacement": {"x": 0, "y": 0, "z": 0}}


def test_a_load_in_the_wrong_unit_is_not_called_a_limit_point():
    results = fail_to_solve(BLOCK | {"boundary": [CLAMP, {"on": "xmax", "traction": [1e6, 0, 0]}]})
    assert results.load_factor < 1e-3
    assert "same units" in results.advice


def test_a_tool_that_starts_on_the_surface_and_leaves_gets_a_warning():
    lid = {"plane": {"point": [0, 0, 1], "normal": [0, 0, -1]}, "displacement": [0, 0, 0.2]}
    (warning,) = solve(BLOCK | {"boundary": [CLAMP], "tool": [lid]}).warnings
    assert "never reaches" in warning
