"""Finding a model by name or path, and giving it checked values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path

from hyperbar.errors import InputError, unknown
from hyperbar.materials.form_file import read_form
from hyperbar.materials.model import MaterialModel, Parameter
from hyperbar.materials.moduli import moduli, stress_at_rest
from hyperbar.materials.probing import check_energy, with_stresses_marked
from hyperbar.materials.solid import BULK_MODULUS, Fibres, Material, Structure

_PACKAGE = Path(__file__).resolve().parents[1]
_FORMS = _PACKAGE / "forms" if (_PACKAGE / "forms").is_dir() else _PACKAGE.parent / "forms"
BULK = Parameter(stress=True, typical=100.0, starts=(2.0, 1e4), above=0.0)
# The cosine that perpendicular directions may have when they are written to three digits.
_SKEW = 2e-3


def builtin_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in _FORMS.glob("[a-z]*.py"))


def load_model(name_or_path: str | Path, base: Path = Path()) -> MaterialModel:
    """A built-in model, or the one in a form file whose path is relative to `base`."""
    name = str(name_or_path)
    if name in builtin_names():
        return _builtin(name)
    if name.lower().endswith(".py") or "/" in name:
        return replace(_loaded(base / name, name), path=(base / name).resolve())
    raise InputError(
        f"{unknown('model', name, builtin_names())} Or give the path of a form file ending in .py."
    )


@cache
def _builtin(name: str) -> MaterialModel:
    return _loaded(_FORMS / f"{name.replace('-', '_')}.py", name)


def _loaded(path: Path, name: str) -> MaterialModel:
    model = read_form(path, name)
    if model.fibred:  # it cannot be called before its fibres are known
        return model
    model = with_stresses_marked(model)
    check_energy(Structure(model, model.names(), ()))
    return model


def allowed_parameters(model: MaterialModel) -> dict[str, Parameter]:
    """The model's own parameters, and the bulk modulus where one may be added."""
    takes_bulk = not (model.coupled or model.bar_only)
    return model.parameters | ({BULK_MODULUS: BULK} if takes_bulk else {})


def check_values(model: MaterialModel, values: Mapping[str, float]) -> None:
    """Refuse unknown names and impossible values. Some parameters may be left out."""
    allowed = allowed_parameters(model)
    for name, value in values.items():
        if name not in allowed:
            own_volume = name == BULK_MODULUS and model.coupled
            note = " A coupled energy has its own volumetric term." if own_volume else ""
            raise InputError(unknown(f"{model.name} parameter", name, allowed) + note)
        above, (lowest, highest) = allowed[name].above, allowed[name].within
        if not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value}.")
        if value <= above:
            raise InputError(f"{name} must be greater than {above:g}, not {value:g}.")
        if not lowest <= value <= highest:
            raise InputError(f"{name} must be {_range(lowest, highest)}, not {value:g}.")


def make_material(
    model: MaterialModel, values: Mapping[str, float], fibres: Sequence[Sequence[float]] = ()
) -> Material:
    check_values(model, values)
    complete = {}
    for name in model.names(values):
        value = values.get(name, model.parameters[name].default)
        if value is None:
            needed = (n for n in model.names(values) if model.parameters[n].default is None)
            raise InputError(f"{name} is missing. {model.name} needs {', '.join(needed)}.")
        complete[name] = float(value)
    if BULK_MODULUS in values:
        complete[BULK_MODULUS] = float(values[BULK_MODULUS])
    material = Material(model, complete, unit_fibres(model, fibres))
    check_energy(material.structure)
    return material


def unit_fibres(model: MaterialModel, fibres: Sequence[Sequence[float]]) -> Fibres:
    if model.fibred and not len(fibres):
        raise InputError(f"{model.name} needs fibre directions, such as fibres = [[1, 0, 0]].")
    if len(fibres) and not model.fibred:
        raise InputError(
            f"{model.name} has no fibres. Leave them out, or use a model that is declared with "
            "@material(fibred=True), such as holzapfel-gasser-ogden."
        )
    directions = normalised(fibres)
    _check_frame(model, directions)
    return directions


def normalised(fibres: Sequence[Sequence[float]]) -> Fibres:
    directions = []
    for fibre in fibres:
        length = math.hypot(*fibre)
        if len(fibre) != 3 or not 0 < length < math.inf:
            raise InputError(
                f"a fibre direction is three numbers, not all zero; not {list(fibre)}."
            )
        directions.append((fibre[0] / length, fibre[1] / length, fibre[2] / length))
    return tuple(directions)


def _check_frame(model: MaterialModel, directions: Sequence[Sequence[float]]) -> None:
    if not model.directions:
        return
    skew = any(abs(math.sumprod(a, b)) > _SKEW for a, b in combinations(directions, 2))
    if skew or len(directions) < len(model.directions):
        example = [[1, 0, 0], [0, 1, 0], [0, 0, 1]][: len(model.directions)]
        raise InputError(
            f"{model.name} takes `fibres` as perpendicular axes, and needs the "
            f"{' and the '.join(model.directions)} direction, as in fibres = {example}."
        )


def check_together(material: Material) -> None:
    """Refuse values that are each allowed, but that the model's `refuses` objects to."""
    if fault := material.exported("refuses"):
        raise InputError(f"{material.model.name}: {fault}")


def check_solvable(material: Material) -> None:
    """Refuse values that a fit may pass through, but that no solve could start from."""
    check_together(material)
    shear, bulk = moduli(material)
    given = ", ".join(f"{name} = {value:g}" for name, value in material.values.items())
    if not math.isfinite(shear + stress_at_rest(material)):
        raise InputError(
            f"{material.model.name} has no finite stress and stiffness at rest with {given}. "
            "Look for a division by zero, or a root or logarithm of zero."
        )
    for kind, modulus in (("shear", shear), ("bulk", bulk)):
        if not modulus > 0:
            raise InputError(
                f"{given}: the {kind} modulus at rest is {modulus:.4g}, so the material is "
                "unstable before it is loaded. Choose values that make it positive."
            )


def material_warnings(material: Material) -> list[str]:
    warnings = []
    for name, parameter in material.model.parameters.items():
        (lowest, highest), value = parameter.usual, material.values.get(name)
        if value is not None and not lowest <= value <= highest:
            warnings.append(
                f"{name} = {value:g} is unusual: it is normally {_range(lowest, highest)}, "
                "and otherwise the material can be unstable."
            )
    at_rest, stress = moduli(material), stress_at_rest(material)
    if min(at_rest) > 0 and at_rest.poisson < -1e-3:
        warnings.append(
            f"Poisson's ratio is {at_rest.poisson:.3g}, from a bulk modulus of {at_rest.bulk:.4g} "
            f"and a shear modulus of {at_rest.shear:.4g}, so the material widens as it is "
            "stretched. Unless that is meant, check that both are in one unit, and that the bulk "
            "modulus is not Abaqus's D1 = 2/K."
        )
    stiffness = sum(abs(modulus) for modulus in at_rest if math.isfinite(modulus))
    if stress > (_SKEW if material.frames else 1e-9) * stiffness:
        warnings.append(
            f"{material.model.name} has a stress of {stress:.4g} at rest, so the body will deform "
            "with no load. Check that the energy is least at F = I."
        )
    return warnings


def _range(lowest: float, highest: float) -> str:
    if highest == math.inf:
        return f"at least {lowest:g}"
    return f"at most {highest:g}" if lowest == -math.inf else f"in [{lowest:g}, {highest:g}]"
