"""The tangent stiffness in Hill's sense: the quadratic form d²/dt² W(exp(tD) F) in symmetric D."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type
from ufl.classes import Constant

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.modes import stretched
from hyperbar.materials.numeric import Array, Differentiable, symbol
from hyperbar.materials.solid import Material, Structure

# Below this difference of two logarithmic strains, their difference quotient is a derivative.
_EQUAL_STRAINS = 1e-6


def _strain_basis() -> Array:
    """Orthonormal symmetric tensors: five traceless ones, then the spherical one."""
    axes = np.eye(3)
    shears = [np.outer(a, b) + np.outer(b, a) for a, b in combinations(axes, 2)]
    basis = np.array([np.diag([2.0, -1, -1]), np.diag([0.0, 1, -1]), *shears, axes])
    return basis / np.linalg.norm(basis, axis=(1, 2), keepdims=True)


_BASIS = _strain_basis()


@np.errstate(all="ignore")
def tangent_stiffnesses(
    material: Material, F: Array, values: Mapping[str, Array] | None = None
) -> tuple[Array, Array]:
    """The energy at n deformation gradients, and the form's eigenvalues in rising order.

    At rest they are twice the shear modulus. They are zero where the stiffness overflows.
    With k `values` for each parameter, both results have a first axis of k.
    """
    given = values or material.values
    parameters = [np.asarray(given[name], dtype=float)[..., None] for name in material.values]
    size = 1 if material.model.bar_only else 6 if material.model.coupled else 5
    if principal := _principal_energy(material.structure):
        return _in_principal_axes(principal, F, parameters, size)
    return _in_any_axes(_general_energy(material.structure), F, parameters, size)


def _in_any_axes(
    energy: Differentiable, F: Array, parameters: list[Array], size: int
) -> tuple[Array, Array]:
    rows, columns = np.triu_indices(size)
    a, b = _BASIS[rows], _BASIS[columns]
    shape = (9, len(rows), *[1] * (parameters[0].ndim - 1 if parameters else 0), len(F))

    def rates(strains: Array) -> Array:
        return np.einsum("kij,njl->ilkn", strains, F).reshape(shape)

    state = [*F.reshape(-1, 9).T, *parameters]
    acceleration = (a @ b + b @ a) / 2
    if size == 1:  # a bar is judged by the slope of its nominal stress
        acceleration -= a[0, 0, 0] * a
    entries = energy.second(state, rates(a), rates(b))[0]
    entries += energy.first(state, rates(acceleration))[0]
    form = np.zeros((*entries.shape[1:], size, size))
    form[..., rows, columns] = np.moveaxis(entries, 0, -1)
    return energy.value(state)[0], _eigenvalues(form)


def _in_principal_axes(
    energy: Differentiable, F: Array, parameters: list[Array], size: int
) -> tuple[Array, Array]:
    """For an isotropic solid, the three shears decouple from each other and from the rest."""
    strains = _principal_strains(F)
    state = [*strains, *parameters]
    density, *kirchhoff = energy.value(state)
    hessian = np.array([energy.first(state, axis)[1:] for axis in np.eye(3)])
    shears = []
    for i, j in combinations(range(3), 2):
        gap = strains[i] - strains[j]
        limit = (hessian[i, i] + hessian[j, j]) / 2 - hessian[i, j]
        quotient = (kirchhoff[i] - kirchhoff[j]) / np.tanh(gap)
        shears.append(np.where(gap > _EQUAL_STRAINS, quotient, limit))
    normals = np.diagonal(_BASIS[[0, 1, 5][: size - 3]], axis1=1, axis2=2)
    form = np.einsum("ai,bj,ij...->...ab", normals, normals, hessian, optimize=True)
    found = np.concatenate([_eigenvalues(form), np.stack(shears, axis=-1)], axis=-1)
    found[~(np.isfinite(found).all(axis=-1) & np.isfinite(form).all(axis=(-2, -1)))] = 0
    return density, np.sort(found)


def _principal_strains(F: Array) -> Array:
    """Logarithmic, largest first; NaN where F is inside out. LAPACK takes five times as long."""
    first, second, third = F.transpose(1, 2, 0).copy()
    pairs = (second, third), (third, first), (first, second)
    cofactor = [a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]] for a, b in pairs]
    volume = np.log(np.sum(first * cofactor[0], axis=0))
    # Only the largest root of a cubic keeps its digits, and the cofactor's is λ₁λ₂.
    largest, two = (_largest_strain(np.array(each)) for each in ([first, second, third], cofactor))
    return np.where(np.isfinite(volume), [largest, two - largest, volume - two], np.nan)


def _largest_strain(F: Array) -> Array:
    """By Viète's formula for the eigenvalues of F Fᵀ. The points are on the last axis."""
    B = np.einsum("ikn,jkn->ijn", F, F)
    mean = np.trace(B) / 3
    deviator = B / mean - np.eye(3)[:, :, None]
    radius = np.sqrt(np.einsum("ijn,ijn->n", deviator, deviator) / 6)
    (a, b, c), (_, d, e), (_, _, f) = deviator / np.where(radius > 0, radius, 1.0)
    cosine = (a * (d * f - e * e) - b * (b * f - c * e) + c * (b * e - c * d)) / 2
    return np.log(mean * (1 + 2 * radius * np.cos(np.arccos(cosine.clip(-1, 1)) / 3))) / 2


def _eigenvalues(forms: Array) -> Array:
    forms = np.where(np.isfinite(forms).all(axis=(-2, -1), keepdims=True), forms, 0.0)
    if forms.shape[-1] == 2:
        a, b, d = forms[..., 0, 0] / 2, forms[..., 0, 1], forms[..., 1, 1] / 2
        return (a + d)[..., None] + np.hypot(a - d, b)[..., None] * [-1, 1]
    return np.linalg.eigvalsh(forms, UPLO="U")


@lru_cache(maxsize=64)
def _principal_energy(structure: Structure) -> Differentiable | None:
    """In the logarithmic strains; None if the energy may tell one direction from another."""
    if structure.fibres:
        return None
    strains, marker = [symbol() for _ in range(3)], symbol()
    parameters = {name: symbol() for name in structure.names}
    d = stretched(tuple(map(ufl.exp, strains)), ufl.exp(sum(strains)), ())
    marked = Kinematics(marker * d.F, d.I1, d.I2, d.J, (), d.stretches)
    energy = structure.material().model_energy(marked, parameters)
    if marker in extract_type(energy, Constant) or structure.model.bar_only:
        return None
    return Differentiable(energy, [*strains, *parameters.values()], strains, varied=strains)


@lru_cache(maxsize=64)
def _general_energy(structure: Structure) -> Differentiable:
    material, entries = structure.material(), [symbol() for _ in range(9)]
    F = ufl.as_matrix([entries[:3], entries[3:6], entries[6:]])
    parameters = {name: symbol() for name in structure.names}
    energy = material.model_energy(Kinematics.of(F, material.directions(parameters)), parameters)
    return Differentiable(energy, [*entries, *parameters.values()], varied=entries)
