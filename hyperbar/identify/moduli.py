"""Relaxation moduli and DMA sweeps, which are a Prony series at small strain."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.identify.homogeneous import Homogeneous, Stresses
from hyperbar.identify.residual import Dataset, Weighting
from hyperbar.identify.transient import Parts, Transient
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.sweeps import DMA, Sweep
from hyperbar.materials.history import History
from hyperbar.materials.modes import ALIGNED
from hyperbar.materials.numeric.jets import Jet
from hyperbar.materials.transient import Constants, Course, TransientTest

_SMALL_STRAIN = 1e-5
"""Over it, the chord of a curve is its slope to ten digits, and round-off leaves as many."""


def sweep_times(at: NDArray, is_dynamic: bool) -> tuple[float, float]:
    times = 1 / (math.tau * at) if is_dynamic else at[at > 0]
    return float(times.min()), float(times.max())


@dataclass
class Moduli(Transient):
    """Its `elastic` is at a small strain either way."""

    at: NDArray
    """Times, or frequencies in hertz."""
    is_dynamic: bool

    @cached_property
    def _at_rest(self) -> TransientTest:
        points = self.elastic.deformation
        states = np.vstack([points.mean(axis=0), points])
        return self._test(TransientTest, Course(states, np.zeros(3), np.array([1, 2])))

    @property
    def times(self) -> tuple[float, float]:
        return sweep_times(self.at, self.is_dynamic)

    def _long_term(self, constants: Constants) -> Jet:
        ends = self._at_rest.stresses(Constants(constants.values), exact=False)
        return ends.linear(lambda each: np.diff(each) / (2 * _SMALL_STRAIN))

    @property
    def _equilibrium(self) -> NDArray:
        """A spring has no loss."""
        return np.eye(1 + self.is_dynamic)[0, :, None, None] + 0 * self.at

    def _term(self, time: Jet) -> Jet:
        tau = time.value
        if not self.is_dynamic:
            x = self.at / tau
            left = np.exp(-x)[None]
            return time.mapped(left, left * x / tau, left * x * (x - 2) / tau**2)
        # The storage and the loss are the two parts of iωτ/(1 + iωτ).
        lag = 1 / (1 + 1j * math.tau * self.at * tau)
        slope = (1 - lag) * lag / tau
        orders = 1 - lag, slope, -2 * slope * (1 - lag) / tau
        return time.mapped(*(np.array([each.real, each.imag]) for each in orders))

    def _predicted(self, constants: Constants, exact: bool) -> Jet:
        terms = (weight * self._term(time) for weight, time in constants.prony)
        return self._long_term(constants) * sum(terms, Jet(self._equilibrium))

    def _parts(self, constants: Constants) -> Parts:
        modulus = self._long_term(constants).value
        spring = modulus * self._equilibrium
        return 0 * spring, spring, lambda times: modulus * self._term(times)

    def condensed(
        self, dataset: Dataset, weights: NDArray, most: int
    ) -> tuple[Homogeneous, NDArray, NDArray]:
        """A sweep is cheap, and each of its many terms needs rows of its own."""
        return self, dataset.observed, weights


def sweep_dataset(sweep: Sweep, unknowns: Unknowns, weighting: Weighting, region: str) -> Dataset:
    material, history = unknowns.materials[region], unknowns.histories.get(region, History())
    if not history.prony:
        raise InputError(
            f'{sweep.mode} data need a Prony series. Set prony = "auto" in [material].'
        )
    if not (sweep.is_shear or material.incompressible or history.is_whole):
        raise InputError(
            "the bulk modulus does not relax, so the tensile modulus of a compressible material is "
            "no Prony series. Fit it with an incompressible one, or give shear moduli."
        )
    order, mode = (
        np.argsort(sweep.at, kind="stable"),
        "simple-shear" if sweep.is_shear else "uniaxial",
    )
    points = (not sweep.is_shear) + _SMALL_STRAIN * np.array([[-1.0], [1.0]])
    elastic = Stresses(unknowns, region, mode, ALIGNED, points)
    return Dataset(
        sweep.name,
        sweep.mode,
        "frequency" if sweep.mode == DMA else "time",
        sweep.at[order, None],
        "shear modulus" if sweep.is_shear else "tensile modulus",
        sweep.stress[order],
        Moduli(elastic, sweep.at[order], sweep.mode == DMA),
        weighting,
        notes=sweep.notes,
        warnings=sweep.warnings,
    )
