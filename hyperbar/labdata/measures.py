"""Which columns of a homogeneous test give the deformation, and which the stress."""

from hyperbar.errors import InputError
from hyperbar.labdata.tables.columns import Column, Reading

# In order of preference.
_STRETCHED = ("stretch", "engineering_strain", "true_strain"), ("nominal_stress", "true_stress")
_SHEARED = ("shear_strain",), ("shear_stress",)
# In simple shear the nominal and the true shear stress are equal, so any stress will do.
_ALSO_SHEAR = {
    "shear_strain": ("engineering_strain", "strain"),
    "shear_stress": ("nominal_stress", "true_stress", "stress"),
}


def pick_measures(
    reading: Reading, sheared: bool, axes: int, has_length: bool, has_area: bool
) -> tuple[list[Column], list[Column]]:
    """The deformation's columns and the stress's, one of each per loaded axis."""
    deformations, stresses = _SHEARED if sheared else _STRETCHED
    allowed = (*deformations, "displacement", *stresses, "force")
    for quantity in (*reading.source.columns, *reading.source.units):
        if quantity not in allowed:
            raise InputError(f"this mode has no use for {quantity}. It takes {', '.join(allowed)}.")
    stress = _side(reading, stresses, "force", has_area, axes)
    deformation = _side(reading, deformations, "displacement", has_length, axes)
    if not deformation and stress and stress[0].quantity != "true_stress":
        deformation = _plain_strain(reading, axes)

    questions = []
    if not deformation or (deformation[0].quantity == "displacement" and not has_length):
        questions.append(_question(reading, deformations, "strain", "displacement", axes))
    if not stress or (stress[0].quantity == "force" and not has_area):
        questions.append(_question(reading, stresses, "stress", "force", axes))
    if questions:
        raise InputError(" ".join([*questions, reading.listing()]))
    return deformation, stress


def _side(
    reading: Reading, measures: tuple[str, ...], raw: str, has_size: bool, axes: int
) -> list[Column]:
    """`raw` is what the machine records, which needs the specimen's size."""
    assigned = [quantity for quantity in (*measures, raw) if quantity in reading.source.columns]
    if len(assigned) > 1:
        raise InputError(f"`columns` has both {' and '.join(assigned)}. Keep one.")
    if assigned:
        if len(columns := reading.chosen(assigned[0])) != axes:
            raise InputError(f"columns.{assigned[0]} should name {axes} column(s) in this mode.")
        return columns
    for quantity in (raw, *measures) if has_size else measures:
        for name in (quantity, *_ALSO_SHEAR.get(quantity, ())):
            if columns := reading.headed(name):
                found = [Column(quantity, column.index, column.heading) for column in columns]
                return _one_per_axis(reading, found, axes)
    return []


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
    if columns := reading.chosen(raw) or reading.headed(raw):
        size = (
            '`area`, as in area = "18 mm2"'
            if raw == "force"
            else '`length`, as in length = "33 mm"'
        )
        return f"{columns[0]} is a {raw}: give the specimen's {size}."
    number = "N" if axes == 1 else "[N, M]"
    return (
        f"no column is headed as a {vague}: set columns.{measures[0]} = {number}, by name or "
        f"number (or {', '.join((*measures[1:], raw))})."
    )


def _example(columns: list[Column], axes: int) -> str:
    numbers = [column.index + 1 for column in columns]
    return str(numbers[0]) if axes == 1 else str([*numbers, numbers[0] + 1][:axes])
