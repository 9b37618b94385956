"""The measures of deformation that a strain energy is written in."""

from collections.abc import Sequence
from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from hyperbar.materials.spectral import eigenvalue_power_sum


@dataclass(frozen=True)
class Kinematics:
    """A 3×3 deformation gradient and its invariants, as UFL expressions.

    The invariants are stored, not derived on demand, so that a caller can make each one a UFL
    variable and differentiate the energy by it.
    """

    F: Expr
    I1: Expr
    I2: Expr
    J: Expr
    I4: tuple[Expr, ...] = ()
    """The squared stretch along each fibre direction."""
    stretches: tuple[Expr, ...] = ()
    """The principal stretches, where the caller knows them. Energies use `stretch_sum`."""
    fibres: tuple[Expr, ...] = ()
    """The unit directions in the reference state. They may vary from point to point."""

    @classmethod
    def of(cls, F: Expr, fibres: Sequence[Expr] = ()) -> "Kinematics":
        cofactor = ufl.cofac(F)
        along_fibres = tuple(ufl.dot(F * fibre, F * fibre) for fibre in fibres)
        I1, I2 = ufl.inner(F, F), ufl.inner(cofactor, cofactor)
        return cls(F, I1, I2, ufl.det(F), along_fibres, fibres=tuple(fibres))

    @property
    def C(self) -> Expr:
        return self.F.T * self.F

    @property
    def I5(self) -> tuple[Expr, ...]:
        """f · C² f for each fibre direction f."""
        pulled = (self.F.T * (self.F * fibre) for fibre in self.fibres)
        return tuple(ufl.dot(each, each) for each in pulled)

    @property
    def I8(self) -> Expr:
        """f · C s for the first two directions: the shear between them."""
        return ufl.dot(self.F * self.fibres[0], self.F * self.fibres[1])

    @property
    def isochoric(self) -> "Kinematics":
        """The volume-preserving part, J^(-1/3) F."""
        return self.with_volume(ufl.as_ufl(1.0))

    def with_volume(self, J: Expr) -> "Kinematics":
        """The same change of shape with the volume ratio `J`."""
        scale = (J / self.J) ** (1 / 3)
        along_fibres = tuple(scale**2 * I4 for I4 in self.I4)
        stretches = tuple(scale * stretch for stretch in self.stretches)
        I1, I2 = scale**2 * self.I1, scale**4 * self.I2
        return Kinematics(scale * self.F, I1, I2, J, along_fibres, stretches, self.fibres)

    def stretch_sum(self, alpha: Expr | float) -> Expr:
        """λ₁^α + λ₂^α + λ₃^α, with right derivatives also where stretches are equal."""
        if self.stretches:
            return sum(stretch**alpha for stretch in self.stretches)
        shape = self.isochoric
        return self.J ** (alpha / 3) * eigenvalue_power_sum(shape.I1, shape.I2, alpha / 2)
