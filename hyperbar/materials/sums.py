"""A material whose energy is the sum of those of its parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from ufl.core.expr import Expr

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.library import BULK, check_values
from hyperbar.materials.model import MaterialModel, Part
from hyperbar.materials.solid import BULK_MODULUS, BulkLaw, Fibres, Material, bulk_energy


def summed(
    pieces: Sequence[tuple[Material, bool]],
    K: float | None = None,
    volumetric: BulkLaw = "logarithmic",
    own_fibres: Fibres = (),
) -> Material:
    """Each piece is a material, and whether it sees the whole deformation.

    The sum's fibres are `own_fibres`, which no part sees, and then those of each part in turn.
    """
    # With nothing to resist a change of volume it is incompressible, and all parts see the same.
    is_compressible = K is not None or any(each.model.coupled for each, _ in pieces)
    values: dict[str, float] = {}
    parts, fibres = [], own_fibres
    for number, (each, is_coupled) in enumerate(pieces, start=1):
        keys = {name: f"parts[{number}].{name}" for name in each.values}
        span = range(len(fibres), len(fibres) + len(each.fibres))
        parts.append(Part(each.model, tuple(keys.items()), span, is_coupled and is_compressible))
        values |= {keys[name]: value for name, value in each.values.items()}
        fibres += each.fibres
    model = _model(tuple(parts), None if K is None else volumetric, len(own_fibres))
    values |= {} if K is None else {BULK_MODULUS: K}
    check_values(model, values)
    return Material(model, values, fibres, volumetric=volumetric)


@lru_cache(maxsize=64)  # regions share their kernels only if they share the model
def _model(parts: tuple[Part, ...], bulk: BulkLaw | None, own_fibres: int) -> MaterialModel:
    is_coupled = any(part.coupled for part in parts)
    parameters = {key: part.model.parameters[name] for part in parts for name, key in part.keys}
    # An uncoupled sum leaves the term of K to the mixed element, like any other material.
    own_bulk = bulk if is_coupled else None

    def energy(d: Kinematics, **values: Expr) -> Expr:
        shape = d.isochoric if is_coupled else d
        total = bulk_energy(own_bulk, values[BULK_MODULUS], d.J) if own_bulk else 0
        for part in parts:
            seen, own = d if part.coupled else shape, slice(part.fibres.start, part.fibres.stop)
            given = dict.fromkeys(part.model.parameters) | {n: values[key] for n, key in part.keys}
            total += part.model.energy(
                replace(seen, I4=seen.I4[own], fibres=seen.fibres[own]), **given
            )
        return total

    return MaterialModel(
        " + ".join(part.model.name for part in parts),
        energy,
        parameters | ({BULK_MODULUS: BULK} if own_bulk else {}),
        coupled=is_coupled,
        fibred=bool(own_fibres) or any(part.fibres for part in parts),
        parts=parts,
    )
