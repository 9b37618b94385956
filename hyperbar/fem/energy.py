"""The energy density of a region, and its variations by the chain rule through the invariants.

Differentiating the material by a few scalars, rather than by nine components of F, keeps the
kernels and their compile time small whatever the material is.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from hyperbar.fem.elements import Discretisation
from hyperbar.materials import Kinematics
from hyperbar.materials.solid import BULK_MODULUS, Material


@dataclass(frozen=True)
class Fields:
    """The unknowns in physical terms."""

    gradient: Expr
    """Of the displacement, as a UFL variable."""
    extras: Mapping[str, Expr]

    @classmethod
    def of(cls, state: Expr, layout: Discretisation, modulus: Expr, cell_size: Expr) -> "Fields":
        # Every unknown is stored as a length and every equation as a force, so that norms of
        # whole vectors mean the same in any units.
        dimension = layout.dimension
        displacement = ufl.as_vector([state[axis] for axis in range(dimension)])
        extras = {
            name: state[index] / cell_size * (modulus if name == "pressure" else 1)
            for index, name in enumerate(layout.extras, start=dimension)
        }
        return cls(ufl.variable(ufl.grad(displacement)), extras)

    def deformation_gradient(self, material: Material | None = None) -> Expr:
        if self.gradient.ufl_shape == (3, 3):
            return ufl.Identity(3) + self.gradient
        assert material is not None
        stretch = 1 + self.gradient[0, 0]
        dilation = 0 if material.incompressible else self.extras["dilation"]
        ovality = self.extras["ovality"] if material.fibres else 0
        width, height = (ufl.exp(dilation + sign * ovality) / ufl.sqrt(stretch) for sign in (1, -1))
        return ufl.as_matrix([[stretch, 0, 0], [0, width, 0], [0, 0, height]])


@dataclass(frozen=True)
class Density:
    value: Expr
    arguments: tuple[Expr, ...]
    """The UFL variables through which alone `value` depends on the unknowns."""

    def first_variation(self, state: Expr, test: Expr) -> Expr:
        return sum(
            ufl.inner(slope, _vary(argument, state, test)) for argument, slope in self._slopes()
        )

    def second_variation(self, state: Expr, test: Expr, trial: Expr) -> Expr:
        slopes = self._slopes()
        total = 0
        for argument, slope in slopes:
            change = sum(
                _contract(ufl.diff(slope, other), _vary(other, state, trial)) for other, _ in slopes
            )
            varied = _vary(argument, state, test)
            total += ufl.inner(change, varied)
            total += ufl.inner(slope, ufl.derivative(varied, state, trial))
        return total

    def _slopes(self) -> list[tuple[Expr, Expr]]:
        seen, pending = set(), [self.value]
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                pending += () if node in set(self.arguments) else node.ufl_operands
        return [(each, ufl.diff(self.value, each)) for each in self.arguments if each in seen]


def density(
    material: Material, symbols: Mapping[str, Expr], fibres: list[Expr], fields: Fields, unit: Expr
) -> Density:
    """`unit` is any positive modulus; it pins a field that this material does not use."""
    plain = Kinematics.of(fields.deformation_gradient(material), fibres)
    F, I1, I2, J, *I4 = map(ufl.variable, (plain.F, plain.I1, plain.I2, plain.J, *plain.I4))
    kinematics = Kinematics(F, I1, I2, J, tuple(I4))
    extras = {name: ufl.variable(field) for name, field in fields.extras.items()}
    pressure = extras.get("pressure")
    if pressure is None:
        value = material.energy(kinematics, symbols)
    elif material.model.coupled:
        volume = 1 + extras["volume"]
        value = material.model_energy(kinematics.with_volume(volume), symbols)
        value -= pressure * (J - volume)
    elif material.incompressible:
        value = material.model_energy(kinematics, symbols) - pressure * (J - 1)
    else:
        value = material.model_energy(kinematics, symbols)
        value -= pressure * ufl.ln(J) + pressure**2 / (2 * symbols[BULK_MODULUS])
    idle = {
        "volume": not material.model.coupled,
        "dilation": material.incompressible,
        "ovality": not material.fibres,
    }
    value += sum(unit / 2 * field**2 for name, field in extras.items() if idle.get(name))
    return Density(value, (F, I1, I2, J, *I4, *extras.values()))


def _vary(variable: Expr, state: Expr, direction: Expr) -> Expr:
    return ufl.derivative(variable.expression(), state, direction)


def _contract(derivative: Expr, change: Expr) -> Expr:
    inner = ufl.indices(len(change.ufl_shape))
    outer = ufl.indices(len(derivative.ufl_shape) - len(inner))
    if not inner:
        return derivative * change
    product = derivative[(*outer, *inner)] * change[inner]
    return ufl.as_tensor(product, outer) if outer else product
