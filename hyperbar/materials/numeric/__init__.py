"""UFL expressions and their exact derivatives, evaluated in NumPy with no C compiler."""

from hyperbar.materials.numeric.program import Array, Differentiable
from hyperbar.materials.numeric.scalarise import symbol

__all__ = ["Array", "Differentiable", "symbol"]
