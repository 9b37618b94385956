"""Nominal stress along a homogeneous test of a material that softens or relaxes.

It is the law of `history`, for all the rows at once and with exact derivatives. With C the right
Cauchy-Green tensor that the history sees, and h half of the stress that is conjugate to it,

    h = η ∂W/∂C + Σ γᵢ Hᵢ,        force along q = h : ∂C/∂q + ∂U/∂q,

where Hᵢ is the fading memory of η ∂W/∂C, γᵢ = gᵢ/g∞, and U is the energy that has no history.
Arrays have the axes (component, set of parameters, row).
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hyperbar.materials.homogeneous import response, small_inverse
from hyperbar.materials.modes import Axes, driven_values, plain_mode
from hyperbar.materials.numeric import Array, Differentiable
from hyperbar.materials.numeric.jets import Jet, accumulated, composed, earlier
from hyperbar.materials.solid import Material
from hyperbar.materials.transient_law import law_of

type Solve = Callable[[Array], Array]

# As in the elastic test: the lateral strains are logarithmic, and settle to round-off.
_MOST_ITERATIONS, _LONGEST_STEP, _SETTLED = 40, 0.3, 1e-11


@dataclass(frozen=True)
class Course:
    """The states that a test passes through. The first is at rest."""

    deformation: Array
    steps: Array
    """The time that it took to reach each from the one before."""
    measured: NDArray[np.intp]
    """The states that are rows of the data."""
    loads: Array | None = None
    """In a creep test, the nominal stress of each. `deformation` is then only a guess."""


@dataclass(frozen=True)
class Constants:
    """Each is a column, with a value for each set of parameters."""

    values: Mapping[str, Jet]
    mullins: Sequence[Jet] = ()
    """r, m and beta."""
    prony: Sequence[tuple[Jet, Jet]] = ()
    """γ and τ of each term."""

    @property
    def plain(self) -> "Constants":
        """Without their derivatives."""
        return Constants(
            {name: Jet(each.value) for name, each in self.values.items()},
            [Jet(each.value) for each in self.mullins],
            [(Jet(weight.value), Jet(time.value)) for weight, time in self.prony],
        )

    @property
    def jets(self) -> list[Jet]:
        return [*self.values.values(), *self.mullins, *(e for term in self.prony for e in term)]


def fading_memory(stress: Jet, steps: Array, time: Jet) -> Jet:
    """H of one term, for a `stress` that is linear in time within each step."""
    decay, mean = _decays(steps, time)
    return accumulated(decay, mean * stress.linear(lambda each: each - earlier(each)))


def _decays(steps: Array, time: Jet) -> tuple[Jet, Jet]:
    """exp(−x) and (1 − exp(−x))/x, for x = Δt/τ."""
    tau = time.value
    x = np.maximum(steps / tau, 1e-300)
    left, mean = np.exp(-x), -np.expm1(-x) / x
    slope = left * x / tau
    curved = time.along is not None
    return (
        time.mapped(left, slope, slope * (x - 2) / tau if curved else None),
        time.mapped(mean, (mean - left) / tau, -slope / tau if curved else None),
    )


class TransientTest:
    """Where the energy overflows or is undefined, results are not finite."""

    def __init__(
        self, material: Material, is_whole: bool, mode: str, axes: Axes, course: Course
    ) -> None:
        self._elastic, self._course = response(material, mode, (), axes), course
        mode, axes = plain_mode(material, mode, axes)
        self._law = law_of(material.structure, is_whole, mode, axes, course.loads is not None)
        self._driven = [each[None] for each in driven_values(mode, course.deformation)]
        self._m = self._law.lateral + (course.loads is not None)
        """How many strains are unknown."""
        self._fixed_directions = None if self._m else self._directions([])
        self._last: tuple[bytes, Array, Solve] | None = None

    @np.errstate(all="ignore")
    def stresses(self, constants: Constants, exact: bool = True) -> Jet:
        """At the measured states. Unless `exact`, which takes one set of parameters, the sides
        move as they would in the elastic material."""
        strains = self._strains(constants, exact)
        return self._forces(strains, constants)[self._m :, :, self._course.measured]

    @np.errstate(all="ignore")
    def parts(self, constants: Constants) -> tuple[Array, Array, Callable[[Jet], Jet]]:
        """Roughly, for one set: the stresses of U, those of the long-term energy, and a function
        that gives those of terms with γ = 1 from a column of their τ."""
        strains = self._strains(constants, exact=False)
        stress = self._softened(self._virgin(strains, constants), constants.mullins)
        directions, rows = self._directions(strains)[self._m :], self._course.measured

        def loads(h: Jet) -> Jet:
            return _contracted(directions, h)[..., rows]

        steady = self._steady(strains, constants)
        long_term = loads(stress).value
        return (
            0 * long_term if steady is None else steady.value[self._m :, :, rows],
            long_term,
            lambda times: loads(fading_memory(stress, self._course.steps, times)),
        )

    def _virgin(self, strains: Sequence[Jet], constants: Constants) -> Jet:
        """W, and then each component of ∂W/∂C."""
        unmoved = [np.float64(0)] * self._law.components
        return self._at(self._law.virgin, unmoved, strains, constants.values.values())

    def _at(
        self,
        function: Differentiable,
        first: Iterable[Any],
        strains: Sequence[Jet],
        last: Iterable[Jet] = (),
    ) -> Jet:
        """Each of the law's functions takes the state between its other arguments."""
        return composed(function, [*first, *self._driven], [*strains, *last])

    def _softened(self, virgin: Jet, mullins: Sequence[Jet], peak: Jet | None = None) -> Jet:
        if not mullins:
            return virgin[1:]
        from scipy.special import erf

        (r, m, beta), energy = mullins, virgin.linear(lambda each: each[0] - each[0, :, :1])
        if peak is None:
            rows = _peak_rows(energy.value)
            peak = energy[np.arange(len(rows))[:, None], rows]
        z = (peak - energy) / (m + beta * peak)
        slope = 2 / math.sqrt(math.pi) * np.exp(-(z.value**2))
        return (1 - z.mapped(erf(z.value), slope, -2 * z.value * slope) / r) * virgin[1:]

    def _conjugate(self, strains: Sequence[Jet], constants: Constants) -> Jet:
        """h."""
        total = stress = self._softened(self._virgin(strains, constants), constants.mullins)
        for weight, time in constants.prony:
            total += weight * fading_memory(stress, self._course.steps, time)
        return total

    def _directions(self, strains: Sequence[Jet]) -> Jet:
        """∂C/∂q, by coordinate and then by component."""
        units = np.eye(self._law.components)[..., None, None]
        return self._at(self._law.work, units, strains)[1:]

    def _steady(self, strains: Sequence[Jet], constants: Constants) -> Jet | None:
        if self._law.steady is None:
            return None
        return self._at(self._law.steady, (), strains, constants.values.values())[1:]

    def _forces(self, strains: Sequence[Jet], constants: Constants, h: Jet | None = None) -> Jet:
        """Along the lateral strains, and then along the loaded axes."""
        directions = self._fixed_directions or self._directions(strains)
        forces = _contracted(directions, h or self._conjugate(strains, constants))
        return forces + steady if (steady := self._steady(strains, constants)) else forces

    def _strains(self, constants: Constants, exact: bool) -> list[Jet]:
        """The lateral strains, with the derivatives that keep their forces at zero."""
        if not self._m:
            return []
        if not exact:
            constants = replace(constants, mullins=(), prony=())
        values, solve = self._balanced(constants.plain) if exact else self._as_elastic(constants)
        strains, jets = Jet(values), constants.jets
        # Each of Newton's steps makes one more order of the derivatives exact.
        for _ in range(any(e.rates for e in jets) + any(e.along is not None for e in jets)):
            forces = self._forces([strains[i] for i in range(self._m)], constants)[: self._m]
            strains = replace(strains - forces.linear(solve), value=values)
        return [strains[i] for i in range(self._m)]

    def _as_elastic(self, constants: Constants) -> tuple[Array, Solve]:
        constants = Constants(constants.plain.values)
        strains = self._guess(constants)
        stiffness = _matrix(self._forces(_seeded(strains), constants)[: self._m], self._m)
        compliance = small_inverse(stiffness.reshape(self._m, self._m, -1).T).T
        compliance = compliance.reshape(stiffness.shape)
        return strains, lambda forces: (compliance * forces).sum(axis=1)

    def _guess(self, constants: Constants) -> Array:
        """The lateral strains of the elastic material."""
        points, count = self._course.deformation, len(constants.jets[0].value)
        each = {name: np.repeat(jet.value, len(points)) for name, jet in constants.values.items()}
        strains = self._elastic.lateral_strains(np.concatenate([points] * count), each)
        return strains.reshape(self._law.lateral, count, len(points))

    def _balanced(self, constants: Constants) -> tuple[Array, Solve]:
        """By Newton's method on all the states at once."""
        key = np.concatenate([each.value for each in constants.jets]).tobytes()
        if self._last and self._last[0] == key:
            return self._last[1:]
        strains = self._guess(constants)
        for _ in range(_MOST_ITERATIONS):
            solve = self._linearised(strains, constants)
            step = solve(self._forces(list(map(Jet, strains)), constants).value[: self._m])
            length = np.abs(step).max()
            strains = strains - step / max(1, length / _LONGEST_STEP)
            if not length > _SETTLED:
                break
        self._last = key, np.where(length <= _SETTLED, strains, np.nan), solve
        return self._last[1:]

    def _linearised(self, strains: Array, constants: Constants) -> Solve:
        """Solves for the change of the lateral strains that changes their forces by so much.

        Each state depends on all before it. With the Hᵢ as further unknowns the system is sparse.
        """
        from scipy import sparse
        from scipy.sparse.linalg import splu

        m, count, seeded = self._m, strains.shape[-1], _seeded(strains)
        plain = list(map(Jet, strains))
        virgin = self._virgin(seeded, constants)
        energy = virgin.value[0] - virgin.value[0, :, :1]
        rows = _peak_rows(energy)[0]
        peak = Jet(energy[:, rows], {m: np.ones_like(energy)})
        slopes = _matrix(self._softened(virgin, constants.mullins, peak), m + 1)
        to_peak = sparse.eye_array(count, format="csr")[rows] @ _blocks(_matrix(virgin[:1], m))
        stress = _blocks(slopes[:, :m]) + _blocks(slopes[:, m:]) @ to_peak
        directions = _blocks(self._directions(plain).value[:m])
        held = self._forces(seeded, constants, self._conjugate(plain, constants))[:m]
        first = [_blocks(_matrix(held, m)) + directions @ stress]
        table: list[list[Any]] = [first]
        unit = sparse.eye_array(stress.shape[0])
        before = sparse.kron(sparse.eye_array(len(slopes)), sparse.eye_array(count, k=-1))
        for number, (weight, time) in enumerate(constants.prony, start=1):
            decay, mean = (
                sparse.diags_array(np.tile(each.value[0], len(slopes)))
                for each in _decays(self._course.steps, time)
            )
            first.append(weight.value.item() * directions)
            table.append([mean @ (before - unit) @ stress, *[None] * len(constants.prony)])
            table[number][number] = unit - decay @ before
        matrix = sparse.block_array(table, format="csc")
        try:
            factors = splu(matrix) if np.isfinite(matrix.data).all() else None
        except RuntimeError:  # it is singular
            factors = None

        def solve(forces: Array) -> Array:
            known = np.append(forces, np.zeros(matrix.shape[0] - forces.size))
            found = factors.solve(known) if factors else np.nan * known
            return found[: forces.size].reshape(forces.shape)

        return solve


class CreepTest(TransientTest):
    """Under a given load, the deformation is one more unknown strain."""

    def __init__(
        self, material: Material, is_whole: bool, mode: str, axes: Axes, course: Course
    ) -> None:
        super().__init__(material, is_whole, mode, axes, course)
        self._is_equibiaxial = mode == "equibiaxial"

    @np.errstate(all="ignore")
    def deformations(self, constants: Constants) -> Jet:
        """At the measured states, for one set of parameters."""
        return self._strains(constants, exact=True)[-1][None, :, self._course.measured]

    def _at(
        self,
        function: Differentiable,
        first: Iterable[Any],
        strains: Sequence[Jet],
        last: Iterable[Jet] = (),
    ) -> Jet:
        *lateral, loaded = strains
        second = [loaded if self._is_equibiaxial else Jet(each) for each in self._driven[1:]]
        return composed(function, list(first), [loaded, *second, *lateral, *last])

    def _guess(self, constants: Constants) -> Array:
        return np.concatenate([super()._guess(constants), [self._driven[0]]])

    def _forces(self, strains: Sequence[Jet], constants: Constants, h: Jet | None = None) -> Jet:
        loads = np.zeros((self._m, 1, len(self._course.steps)))
        loads[-1] = self._course.loads
        return super()._forces(strains, constants, h) - Jet(loads)


def _contracted(directions: Jet, h: Jet) -> Jet:
    return (directions * h).linear(lambda each: each.sum(axis=1))


def _peak_rows(energy: Array) -> NDArray[np.intp]:
    """For each state, the last one at which the energy was at its greatest so far."""
    is_peak = energy >= np.maximum.accumulate(energy, axis=-1)
    return np.maximum.accumulate(is_peak * np.arange(energy.shape[-1]), axis=-1)


def _seeded(strains: Array) -> list[Jet]:
    return [Jet(each, {number: 1.0}) for number, each in enumerate(strains)]


def _matrix(jet: Jet, count: int) -> Array:
    """Its rates by the first so many parameters, which become the second axis."""
    zero = np.zeros_like(jet.value)
    return np.stack([zero + jet.rates.get(j, 0.0) for j in range(count)], axis=1)


def _blocks(matrices: Array) -> Any:
    """A small matrix at each state, as one sparse matrix with the states innermost."""
    from scipy import sparse

    return sparse.block_array([[sparse.diags_array(each[0]) for each in row] for row in matrices])
