"""A system with a further force, by which it is led from one root to another."""

from typing import Any

from petsc4py import PETSc


class Pinned:
    """F(x) + springs × (x − anchor), entry by entry."""

    def __init__(self, system: Any, springs: PETSc.Vec, anchor: PETSc.Vec) -> None:
        self._system, self._springs, self._anchor = system, springs, anchor

    def __getattr__(self, name: str) -> Any:
        return getattr(self._system, name)

    def with_terms(self, terms: Any) -> "Pinned":
        return Pinned(self._system.with_terms(terms), self._springs, self._anchor)

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        return self._system.residual(x) + self._springs * (x - self._anchor)

    def tangent(self, x: PETSc.Vec) -> PETSc.Mat:
        matrix = self._system.tangent(x)
        matrix.setDiagonal(self._springs, PETSc.InsertMode.ADD_VALUES)
        return matrix


class Pushed:
    """F(x) − load × push. The system's own load stays as it is."""

    def __init__(self, system: Any, push: PETSc.Vec, load: list[float] | None = None) -> None:
        """Its views share the one entry of `load`."""
        self._system, self._push, self._load = system, push, load or [0.0]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._system, name)

    def with_terms(self, terms: Any) -> "Pushed":
        return Pushed(self._system.with_terms(terms), self._push, self._load)

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        return self._system.residual(x) - self._push * self._load[0]

    def set_load(self, factor: float) -> None:
        self._load[0] = factor
