"""A material is a model with values for its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import ufl
from ufl.core.expr import Expr

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.model import MaterialModel, arguments_of

MAIN_REGION = "material"
"""The name of the material of the cells that are in no other region."""
BULK_MODULUS = "K"
FIBRE_ANGLE = "fibre_angle"
"""In degrees about z. Only a fit has it, among the values of a material with `turning`."""

type Fibres = tuple[tuple[float, float, float], ...]
type Volumetric = Literal["logarithmic", "quadratic"]
"""K/2 (ln J)², or K/2 (J − 1)²."""
type BulkLaw = Volumetric | Literal["simo-taylor"]
"""Also K/2 ((J² − 1)/2 − ln J), which some cards of other programs have."""


def bulk_energy(volumetric: BulkLaw, K: Expr, J: Expr) -> Expr:
    if volumetric == "simo-taylor":
        return K / 2 * ((J**2 - 1) / 2 - ufl.ln(J))
    strain = J - 1 if volumetric == "quadratic" else ufl.ln(J)
    return K / 2 * strain**2


@dataclass(frozen=True)
class Structure:
    """A material apart from its values: the key under which derived code is kept."""

    model: MaterialModel
    names: tuple[str, ...]
    fibres: Fibres
    turning: tuple[int, ...] = ()
    volumetric: BulkLaw = "logarithmic"

    def material(self) -> "Material":
        values = dict.fromkeys(self.names, math.nan)
        return Material(self.model, values, self.fibres, self.turning, self.volumetric)


@dataclass(frozen=True)
class Material:
    model: MaterialModel
    values: Mapping[str, float]
    """The model's parameters, and the bulk modulus if there is one."""
    fibres: Fibres = ()
    """Unit directions in the reference state."""
    turning: tuple[int, ...] = ()
    """If the fibre angle is a parameter: the sense, ±1, in which it turns each of `fibres`."""
    volumetric: BulkLaw = "logarithmic"

    @property
    def structure(self) -> Structure:
        return Structure(self.model, tuple(self.values), self.fibres, self.turning, self.volumetric)

    @property
    def incompressible(self) -> bool:
        return not self.model.coupled and BULK_MODULUS not in self.values

    @property
    def frames(self) -> list[range]:
        """The runs of `fibres` that are perpendicular axes, and not families."""
        if self.model.directions:
            return [range(len(self.fibres))]
        return [part.fibres for part in self.model.parts if part.model.directions]

    @property
    def pulling(self) -> slice:
        """The fibres of an active tension. Of a frame, only the first pulls. In a sum they are its
        own, which come first, or else those of the first part that has any."""
        first = next((part for part in self.model.parts if part.fibres), None)
        if first is None:
            return slice(1 if self.model.directions else None)
        return slice(first.fibres.start or (1 if first.model.directions else first.fibres.stop))

    def directions(self, symbols: Mapping[str, Expr]) -> list[Expr]:
        """The fibres as UFL vectors."""
        if not self.turning:
            return [ufl.as_vector(fibre) for fibre in self.fibres]
        angle = symbols[FIBRE_ANGLE] * math.pi / 180
        return [ufl.as_vector(each) for each in self._turned(ufl.cos(angle), ufl.sin(angle))]

    def with_fixed_fibres(self) -> "Material":
        """The same solid as a case file describes it: with directions, and no angle."""
        if not self.turning:
            return self
        values = dict(self.values)
        angle = math.radians(values.pop(FIBRE_ANGLE))
        fibres = self._turned(math.cos(angle), math.sin(angle))
        return replace(self, values=values, fibres=fibres, turning=())

    def _turned(self, cos: Any, sin: Any) -> Fibres:
        return tuple(
            (cos * x - sense * sin * y, sense * sin * x + cos * y, z)
            for (x, y, z), sense in zip(self.fibres, self.turning, strict=True)
        )

    def exported(self, kind: str) -> Any:
        """What one of the form's functions, such as `abaqus`, makes of the values; or None."""
        function = self.model.exports.get(kind)
        if function is None:
            return None
        known = {**self.values, "fibres": self.fibres}
        return function(**{n: known.get(n) for n in arguments_of(function, self.model.parameters)})

    def increment(
        self, kinematics: Kinematics, symbols: Mapping[str, Expr], *past: Any
    ) -> tuple[Expr, Mapping[str, Any]]:
        """`MaterialModel.increment`, with `symbols` standing for the values."""
        seen = kinematics if self.model.coupled else kinematics.isochoric
        given = {n: symbols[n] if n in self.values else None for n in self.model.parameters}
        return self.model.increment(seen, given, *past)

    def model_energy(self, kinematics: Kinematics, symbols: Mapping[str, Expr]) -> Expr:
        """The form file's energy; with a history, that of a sudden first loading."""
        return self.increment(kinematics, symbols)[0]

    def volumetric_energy(self, J: Expr, symbols: Mapping[str, Expr]) -> Expr | float:
        """The term of K. An incompressible material leaves J = 1 to the caller."""
        if self.model.coupled or self.incompressible:
            return 0.0
        return bulk_energy(self.volumetric, symbols[BULK_MODULUS], J)

    def energy(self, kinematics: Kinematics, symbols: Mapping[str, Expr]) -> Expr:
        volumetric = self.volumetric_energy(kinematics.J, symbols)
        return self.model_energy(kinematics, symbols) + volumetric
