"""One of the `parts` of a material that is a sum."""

import math
from pathlib import Path
from typing import Any

from pydantic import StrictBool, model_validator

from hyperbar.case.forward.fibres import FibredSpec
from hyperbar.errors import InputError
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.spaces.directions import DirectionField
from hyperbar.materials import library
from hyperbar.materials.engineering import own_values
from hyperbar.materials.solid import BULK_MODULUS, Material
from hyperbar.mesh import Domain

_OF_THE_SUM = (BULK_MODULUS, "volumetric", "mullins", "prony", "growth", "active_tension")
_OUTSIDE = "{} acts on the whole sum. Move it out of the part, to beside `parts`."


class PartSpec(FibredSpec):
    coupled: StrictBool | None = None

    @model_validator(mode="before")
    @classmethod
    def _keys_of_the_sum(cls, table: Any) -> Any:
        """A number may be a form file's parameter, so it is judged once the model is known."""
        for key, value in table.items() if isinstance(table, dict) else ():
            if key in _OF_THE_SUM[1:] and not isinstance(value, int | float):
                raise ValueError(_OUTSIDE.format(key))
            if key == "parts" and isinstance(value, list):
                raise ValueError("a part cannot have parts. List them all side by side.")
        return table


def part_of(
    spec: PartSpec, folder: Path, hypothesis: Hypothesis, domain: Domain
) -> tuple[Material, DirectionField | None]:
    """Its material, which need not be a solid by itself, and its fibres if they vary."""
    model = library.load_model(spec.model, folder)
    if model.history or model.bar_only:
        fault = "has internal variables" if model.history else "is for the bar only"
        raise InputError(f"{model.name} {fault}, so it cannot be a part. Use it as `model`.")
    if spec.coupled is False and model.coupled:
        raise InputError(f"coupled: {model.name} always sees the whole deformation. Remove it.")
    for key in (k for k in _OF_THE_SUM if k in spec.parameters and k not in model.parameters):
        raise InputError(_OUTSIDE.format(key))
    values = own_values(model, spec.parameters)
    if BULK_MODULUS in values.keys() - model.parameters.keys():
        raise InputError(
            "poisson stands for K, which acts on the whole sum. Give K beside `parts`, or use "
            "compressible-neo-hooke."
        )
    field, families = spec.varying_fibres(len(model.directions), hypothesis, domain)
    fibres = spec.fixed_fibres(len(model.directions), families)
    material = library.make_material(model, values, fibres)
    library.check_together(material)
    _check_nothing_lost(material, spec.parameters)
    return material, field


def _check_nothing_lost(material: Material, given: dict[str, float]) -> None:
    """Mooney-Rivlin's own parameters cannot hold C10 = −C01, which only a part may have."""
    derived = material.exported("derived") or {}
    margin = 1e-6 * max(map(abs, given.values()), default=0.0)
    for name in sorted(given.keys() & derived.keys() - material.values.keys()):
        if not math.isclose(given[name], derived[name], abs_tol=margin):
            raise InputError(
                f"{material.model.name} cannot have {name} = {given[name]:g} with these other "
                'values. Use model = "polynomial".'
            )
