"""Which columns of a homogeneous test give the deformation, and which the stress."""

from dataclasses import replace

from hyperbar.errors import InputError
from hyperbar.labdata.tables.columns import Column, Reading
from hyperbar.labdata.tables.preamble import offered_size

# In order of preference.
_STRETCHES = ("stretch", "engineering_strain", "true_strain")
_STRESSES = ("nominal_stress", "true_stress")
# Headings that will do for a quantity too. Where the loaded face keeps its area, any stress will.
_ANY_STRESS = ("nominal_stress", "true_stress", "stress")
_ALSO = {
    "shear_strain": ("engineering_strain", "strain"),
    "shear_stress": _ANY_STRESS,
    "pressure": _ANY_STRESS,
}


def is_shear(mode: str) -> bool:
    return mode == "simple-shear" or mode.startswith("shear-")


def pick_measures(
    reading: Reading, mode: str, has_length: bool, has_area: bool
) -> tuple[list[Column], list[Column]]:
    """The deformation's columns and the stress's, one of each per loaded axis."""
    axes = 2 if mode == "biaxial" else 1
    deformations, stresses = _measures(mode)
    gap = () if is_shear(mode) else ("gap",)
    allowed = (*deformations, "displacement", *gap, *stresses, "force", "time")
    for quantity in (*reading.source.columns, *reading.source.units):
        if quantity not in allowed:
            raise InputError(f"this mode has no use for {quantity}. It takes {', '.join(allowed)}.")
    stress = _assigned(reading, (*stresses, "force"), axes) or _headed(
        reading, ("force",) * has_area + stresses, axes
    )
    if mode == "confined-compression":
        stress = stress or [
            replace(column, quantity="nominal_stress")
            for column in _headed(reading, ("pressure",), axes)
        ]
    deformation = _assigned(reading, (*deformations, "displacement", *gap), axes) or _headed(
        reading, ("displacement",) * has_length + deformations, axes
    )
    if not deformation and stress and stress[0].quantity != "true_stress" and mode != "volumetric":
        deformation = _plain_strain(reading, axes)
    if not deformation and not reading.headed("displacement") and not reading.headed("strain"):
        deformation = _headed(reading, gap, axes) or _headed(reading, ("crosshead",), axes)
    _check_gap(reading, deformation)

    questions = []
    if not deformation or (deformation[0].quantity == "displacement" and not has_length):
        questions.append(_question(reading, deformations, "strain", "displacement", axes))
    if not stress or (stress[0].quantity == "force" and not has_area):
        questions.append(_question(reading, stresses, "stress", "force", axes))
    if questions:
        raise InputError(" ".join([*questions, reading.listing()]))
    return deformation, stress


def _measures(mode: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if is_shear(mode):
        return ("shear_strain",), ("shear_stress",)
    if mode == "volumetric":
        return ("volume_ratio", "volumetric_strain"), ("pressure",)
    return _STRETCHES, _STRESSES


def _assigned(reading: Reading, quantities: tuple[str, ...], axes: int) -> list[Column]:
    assigned = [quantity for quantity in quantities if quantity in reading.source.columns]
    if len(assigned) > 1:
        raise InputError(f"`columns` has both {' and '.join(assigned)}. Keep one.")
    columns = reading.chosen(assigned[0]) if assigned else []
    if assigned and len(columns) != axes:
        raise InputError(f"columns.{assigned[0]} should name {axes} column(s) in this mode.")
    return columns


def _headed(reading: Reading, quantities: tuple[str, ...], axes: int) -> list[Column]:
    for quantity in quantities:
        for name in (quantity, *_ALSO.get(quantity, ())):
            if columns := reading.headed(name):
                meant = "displacement" if quantity == "crosshead" else quantity
                return _one_per_axis(reading, [replace(c, quantity=meant) for c in columns], axes)
    return []


def _check_gap(reading: Reading, columns: list[Column]) -> None:
    is_gap = columns and (columns[0].quantity, columns[0].heading.quantity) == (
        "displacement",
        "gap",
    )
    if is_gap and reading.source.zero is False:
        raise InputError(
            f"{columns[0]} is a gap or a height, not a displacement. Set "
            f"columns.gap = {_example(columns, len(columns))} in place of columns.displacement."
        )


def _one_per_axis(reading: Reading, columns: list[Column], axes: int) -> list[Column]:
    if axes == 1 and len(columns) == 1:
        return columns
    in_plane = [column for column in columns if column.heading.axis in (0, 1)]
    if axes == 2 and sorted(column.heading.axis or 0 for column in in_plane) == [0, 1]:
        return sorted(in_plane, key=lambda column: column.heading.axis or 0)
    quantity = columns[0].quantity
    raise InputError(
        f"this mode takes {axes} column(s) of {quantity}, and the headings give "
        f"{', '.join(map(str, columns))}. Choose with columns.{quantity} = "
        f"{_example(columns, axes)}. {reading.listing()}"
    )


def _plain_strain(reading: Reading, axes: int) -> list[Column]:
    columns = [Column("engineering_strain", c.index, c.heading) for c in reading.headed("strain")]
    if columns:
        columns = _one_per_axis(reading, columns, axes)
        numbers = _example(columns, axes)
        reading.warnings.append(
            f"{columns[0]} was taken as engineering strain, which goes with nominal stress. Set "
            f"columns.engineering_strain = {numbers} to confirm, or "
            f"columns.true_strain = {numbers}."
        )
    return columns


def _question(reading: Reading, measures: tuple[str, ...], vague: str, raw: str, axes: int) -> str:
    if raw not in reading.source.columns and (columns := reading.headed(vague)):
        keys = " or ".join(
            f"columns.{measure} = {_example(columns, axes)}"
            for measure in measures
            if measure.endswith(vague)
        )
        kinds = "nominal (engineering) or true" if vague == "stress" else "engineering or true"
        return f"{columns[0]} may be {kinds} {vague}: set {keys}."
    columns = reading.chosen(raw) or reading.headed(raw)
    if columns := columns or (reading.headed("crosshead") if raw == "displacement" else []):
        key, example = ("area", "18 mm2") if raw == "force" else ("length", "33 mm")
        offer = offered_size(reading.table, key) or f' Write it as in {key} = "{example}".'
        return f"{columns[0]} is a {raw}: give the specimen's `{key}`.{offer}"
    number = "N" if axes == 1 else "[N, M]"
    return (
        f"no column is headed as a {vague}: set columns.{measures[0]} = {number}, by name or "
        f"number (or {', '.join((*measures[1:], raw))})."
    )


def _example(columns: list[Column], axes: int) -> str:
    numbers = [column.index + 1 for column in columns]
    return str(numbers[0]) if axes == 1 else str([*numbers, numbers[0] + 1][:axes])
