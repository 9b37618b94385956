"""The constants of data sheets, such as E, Poisson's ratio and C10, in place of a model's own."""

import inspect
from collections.abc import Mapping

from hyperbar.errors import InputError, located
from hyperbar.materials.library import allowed_parameters, check_values, make_material
from hyperbar.materials.model import MaterialModel
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import BULK_MODULUS


def own_values(model: MaterialModel, given: Mapping[str, float]) -> dict[str, float]:
    """`given`, with `E` and `poisson` turned into `mu` and `K` unless they are the model's own."""
    values = _without_alternatives(model, given)
    if BULK_MODULUS not in allowed_parameters(model) or model.coupled:
        return values
    young, poisson = (
        None if name in model.parameters else values.pop(name, None) for name in ("E", "poisson")
    )
    if young is None and poisson is None:
        return values
    if poisson is None:
        raise InputError("E needs `poisson` beside it. Write poisson = 0.5 for incompressible.")
    if not -1 < poisson <= 0.5:
        raise InputError(f"poisson must be above -1 and at most 0.5, not {poisson:g}.")
    if BULK_MODULUS in values:
        raise InputError("`poisson` and K both set the bulk modulus. Keep one.")
    if model.fibred:
        raise InputError(f"{model.name} has fibres, and so no one Poisson's ratio. Give K.")
    if young is None:
        shear = _shear_modulus(model, values, "`poisson` needs E, or every other parameter")
    else:
        shear = young / (2 * (1 + poisson))
        _check_young(model, values, young)
        # In some models, such as Arruda and Boyce's, mu is only proportional to the shear modulus.
        values["mu"] = shear / _shear_modulus(model, values | {"mu": 1.0}, "E needs the others")
    if poisson < 0.5:
        values[BULK_MODULUS] = 2 * shear * (1 + poisson) / (3 * (1 - 2 * poisson))
    return values


def _without_alternatives(model: MaterialModel, given: Mapping[str, float]) -> dict[str, float]:
    convert = model.exports.get("alternative")
    names = list(inspect.signature(convert).parameters) if convert else []
    if convert is None or not given.keys() & names:
        return dict(given)
    listed = " and ".join(names)
    if missing := [name for name in names if name not in given]:
        raise InputError(f"{missing[0]} is missing. {model.name} takes {listed} together.")
    converted = convert(**{name: given[name] for name in names})
    if both := [name for name in (*converted, "E") if name in given]:
        raise InputError(f"{both[0]} is also set by {listed}. Keep one or the other.")
    with located(listed):
        check_values(model, converted)
    return {name: value for name, value in given.items() if name not in names} | converted


def _check_young(model: MaterialModel, values: Mapping[str, float], young: float) -> None:
    stresses = [name for name, known in model.parameters.items() if known.stress]
    if stresses != ["mu"]:
        raise InputError(
            f"E stands for mu, and the stiffness of {model.name} is set by {', '.join(stresses)}. "
            "Give its own parameters with `poisson`, or use neo-hooke."
        )
    if "mu" in values:
        raise InputError("E and mu both set the shear modulus. Keep one.")
    if not young > 0:
        raise InputError(f"E must be greater than 0, not {young:g}.")


def _shear_modulus(model: MaterialModel, values: Mapping[str, float], need: str) -> float:
    check_values(model, values)
    try:
        shear = moduli(make_material(model, values)).shear
    except InputError as error:
        raise InputError(f"{need}: {error}") from None
    if not shear > 0:
        raise InputError(f"the shear modulus at rest is {shear:.4g}. Make it positive.")
    return shear
