"""A specimen that is measured along its path from rest, with derivatives by differences."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from hyperbar.analysis.equilibrium import Parametrised, Response, combination
from hyperbar.analysis.load_path import Path, PathFollower
from hyperbar.analysis.stages import Stage
from hyperbar.errors import InputError
from hyperbar.fem.model import DiscreteModel
from hyperbar.identify.specimen import Specimen, at_given_loads
from hyperbar.identify.unknowns import FRICTION, Unknowns
from hyperbar.leastsq import EvaluationFailed
from hyperbar.materials.moduli import moduli

_DIFFERENCE = 1e-4
"""Of a parameter's scale. The solver's tolerance of 1e-9 leaves five digits of the slope."""
_NEAR = 0.1
"""A step within this share of the scales keeps its increments, since new ones would be noise."""
_PROBE, _FURTHEST_PROBE = 0.25, 0.05
"""Curvature is measured over this share of a step, but over no more than this of the scales."""
_STRAIGHT = 3e-3
"""Of the scales: a shorter step bends too little to be worth a path."""


class PathSpecimen(Specimen):
    follows_path, precision, repeatability = True, _DIFFERENCE, 1e-2
    follower: ClassVar[Any] = PathFollower

    def __init__(
        self,
        model: DiscreteModel,
        stages: Sequence[Stage],
        unknowns: Unknowns,
        linear: str,
        contacts: Mapping[str, Sequence[str]],
        watched: int = 1,
    ) -> None:
        """`contacts` are the model's that each coefficient of friction acts on. For `watched`, see
        `PathFollower`."""
        self._linear, self._contacts, self._watched = linear, contacts, watched
        self.model, self.stages, self._unknowns = model, at_given_loads(stages), unknowns
        first = model.revisions[stages[0].loading.revision]
        self.is_preloaded = len(stages) > watched or any(term.overlap for term in first.external)
        regions, free = {region.name for region in model.regions}, unknowns.free
        solid = [i for i, each in enumerate(free) if each.region in regions]
        rubbing = [i for i, u in enumerate(free) if u.region == FRICTION and contacts.get(u.name)]
        self.own = solid + rubbing
        parametrised = Parametrised(
            model,
            [(free[i].region, free[i].name) for i in solid],
            [contacts[free[i].name] for i in rubbing],
            replace(unknowns, free=tuple(free[i] for i in self.own)).natural,
        )
        self._follower = self.follower(parametrised, self.stages, linear, watched)
        self._factors: list[float] = []
        self.forget()

    def along(self, stages: Sequence[Stage], watched: int) -> Self:
        """The same body in another test."""
        return type(self)(self.model, stages, self._unknowns, self._linear, self._contacts, watched)

    def require(self, load_factors: Sequence[float]) -> None:
        if self.stages[-1].loading.revises and max(load_factors) > self._watched + 1e-9:
            raise InputError(
                f"the data go to {max(load_factors):.6g} times the way of the case's last stage, "
                "and a stage with set or release cannot be followed past its end. Set values "
                "there that cover the data, or leave the further rows out with `rows`."
            )
        self._factors = sorted({*self._factors, *load_factors})
        self.forget()

    def forget(self) -> None:
        self._latest = {}
        self._recent: list[Path] = []
        self._base: Path | None = None
        """Where the slopes were last taken."""

    def states(self, x: NDArray) -> dict[float, Response]:
        return dict(self._path(x).responses)

    def jacobian(self, x: NDArray) -> dict[float, list[Response]]:
        def slopes() -> dict[float, list[Response]]:
            base = self._base = self._path(x)
            found: dict[float, list[Response]] = {level: [] for level in self._factors}
            for step in np.diag(_DIFFERENCE * self._scales(x))[self.own]:
                share, moved = self._nearby(x, step, [1.0, -1.0, 0.1, -0.1])
                rate = 1 / (share * step.sum())
                for level, own in found.items():
                    ends = [moved.responses[level], base.responses[level]]
                    own.append(combination([rate, -rate], ends))
            return found

        return self._shared("slopes", x, slopes)

    def curvature(self, x: NDArray, v: NDArray) -> dict[float, list[Response]]:
        """The least matrix that has the right second derivative along v, which takes one path.

        The methods multiply it only by steps that are close to v.
        """

        def bends() -> dict[float, list[Response]]:
            slopes, base = self.jacobian(x), self._path(x)
            scales = self._scales(x)[self.own]
            step = v[self.own] / scales
            if (length := np.abs(step).max(initial=0.0)) < _STRAIGHT:
                return {at: [combination([0.0], [r]) for r in own] for at, own in slopes.items()}
            longest = min(_PROBE, _FURTHEST_PROBE / length)
            share, moved = self._nearby(x, v, [longest, longest / 4, -longest / 4, longest / 16])
            weights = np.array([1.0, -1.0, *(-share * v[self.own])]) * 2 / share**2
            found = {}
            for level, own in slopes.items():
                bend = combination(weights, [moved.responses[level], base.responses[level], *own])
                found[level] = [combination([w], [bend]) for w in step / scales / (step @ step)]
            return found

        return self._shared("bends", np.append(x, v), bends)

    def settle(self, x: NDArray) -> None:
        self.model = self._follower.settle(self._path(x))

    def _path(self, x: NDArray) -> Path:
        values, base, path = x[self.own], self._base, None
        for known in filter(None, [base, *self._recent]):
            if np.array_equal(known.values, values):
                return known
        self._check_materials(x)
        if base and np.all(abs(values - base.values) <= _NEAR * self._scales(x)[self.own]):
            path = self._follower.retrace(values, base, checks_stability=True)
        if (path := path or self._follower.trace(values, self._factors)) is None:
            raise EvaluationFailed
        self._recent = [*self._recent[-1:], path]
        return path

    def _nearby(self, x: NDArray, step: NDArray, shares: Sequence[float]) -> tuple[float, Path]:
        """The first of these shares of the step at which the increments of x can be repeated."""
        base = self._path(x)
        for share in shares:
            try:
                self._check_materials(moved := x + share * step)
            except EvaluationFailed:
                continue
            if min(self._unknowns.frictions_at(moved).values(), default=0.0) < 0:
                continue
            if path := self._follower.retrace(moved[self.own], base):
                return share, path
        raise EvaluationFailed

    def _scales(self, x: NDArray) -> NDArray:
        """The size of each parameter, even where its value is zero."""
        shear = {name: abs(moduli(each).shear) for name, each in self._unknowns.at(x).items()}
        usual = [
            shear[each.region] if each.is_stress else 1.0 if each.role == "model" else each.span[1]
            for each in self._unknowns.free
        ]
        return np.maximum(np.abs(x), 0.1 * np.array(usual) * ~self._unknowns.having("time"))
