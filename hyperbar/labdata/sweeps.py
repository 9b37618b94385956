"""A modulus at small strain against time, or the storage and loss moduli against frequency."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located
from hyperbar.labdata.tables.columns import Column, Reading
from hyperbar.labdata.tables.file import no_collection, open_table
from hyperbar.labdata.tables.source import DataSource
from hyperbar.labdata.tables.units import celsius_at_zero
from hyperbar.labdata.thinning import rows_along

RELAXATION, DMA = SWEEP_MODES = ("relaxation-modulus", "dma")
_QUANTITIES: dict[str, list[tuple[str, ...]]] = {
    RELAXATION: [("time",), ("relaxation_modulus",)],
    DMA: [("frequency",), ("storage_modulus",), ("loss_modulus", "loss_factor")],
}
_SYMBOL = r"(?<![A-Za-z]){}(?![A-Za-z])|^{}(?i:stor|loss|relax|p)"
_KINDS = {
    "shear": _SYMBOL.format("G", "G") + "|(?i:shear|schub|torsion)",
    "tensile": _SYMBOL.format("E", "E") + "|(?i:tensile|young|zug|compress|flexur|bending)",
}


@dataclass(frozen=True)
class Sweep:
    name: str
    mode: str
    at: NDArray
    """The time in seconds, or the frequency in hertz."""
    stress: NDArray
    """The modulus; or the storage and the loss modulus. In MPa if `has_unit`."""
    is_shear: bool
    temperature: NDArray | None
    """Of each row, in degrees Celsius."""
    has_unit: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def per(self, period: float) -> "Sweep":
        """With so many seconds as the unit of time."""
        return replace(self, at=self.at * period if self.mode == DMA else self.at / period)


@no_collection()
def read_sweep(source: DataSource, mode: str, kind: str | None, temperature: float | None) -> Sweep:
    """`kind` is "shear" or "tensile", and `temperature` that of the whole file, where given."""
    reading, columns = open_table(source, lambda found: _pick(found, mode))
    with located(source.path):
        if temperature is not None and "temperature" in source.columns:
            raise InputError("has both `temperature` and a column of it. Keep one.")
        heat = reading.single("temperature") if temperature is None else None
        values, lines = reading.numbers([*columns, *([heat] if heat else [])])
        at, stress = values[:, 0], values[:, 1 : len(columns)]
        _check(columns, at, stress, lines)
        units = {reading.unit(each) is None for each in columns if "modulus" in each.quantity}
        if len(units) > 1:
            raise InputError("only one of its moduli has a unit. Set the other in `units`.")
        if columns[-1].quantity == "loss_factor":
            stress = np.column_stack([stress[:, 0], stress.prod(axis=1)])
        if mode == DMA and _is_angular(reading, columns[0]):
            at = at / math.tau
            reading.notes.append("the frequency is angular")
        degrees = None if temperature is None else np.full(len(at), temperature)
        if heat:
            unit = reading.unit(heat)
            degrees = values[:, -1] + (celsius_at_zero(unit) if unit else 0.0)
        is_shear = _kind(reading, columns[1], kind) == "shear"
    decades = np.log10(np.maximum(at, at[at > 0].min() / 2))
    kept = rows_along(np.column_stack([decades, stress]))
    thinned = f", thinned to {len(kept)} along the curve" * (len(kept) < len(lines))
    reading.notes.append(f"{len(lines)} rows, lines {lines[0]} to {lines[-1]}{thinned}")
    return Sweep(
        source.path.name,
        mode,
        at[kept],
        stress[kept],
        is_shear,
        None if degrees is None else degrees[kept],
        not units.pop(),
        tuple(reading.notes),
        tuple(f"{source.path.name}: {warning}" for warning in reading.warnings),
    )


def _pick(reading: Reading, mode: str) -> list[Column]:
    allowed = [*(each for group in _QUANTITIES[mode] for each in group), "temperature"]
    for quantity in (*reading.source.columns, *reading.source.units):
        if quantity not in allowed:
            raise InputError(f"this mode has no use for {quantity}. It takes {', '.join(allowed)}.")
    columns = []
    for group in _QUANTITIES[mode]:
        named = [each for each in group if each in reading.source.columns] or group
        if (column := next(filter(None, map(reading.single, named)), None)) is None:
            words = group[0].replace("_", " ")
            raise InputError(f"this mode needs the {words}. {reading.lacking(group[0])}")
        columns.append(column)
    return columns


def _check(columns: list[Column], at: NDArray, stress: NDArray, lines: NDArray) -> None:
    is_early = at < 0 if columns[0].quantity == "time" else at <= 0
    for column, wrong in (columns[0], is_early), (columns[1], stress[:, 0] <= 0):
        if wrong.any():
            raise InputError(
                f"line {lines[wrong.argmax()]}: {column} is not positive. If it holds logarithms, "
                "convert them; otherwise leave the line out with rows = [first, last]."
            )
    if not np.ptp(at):
        raise InputError(f"{columns[0]} is {at[0]:g} in every row. A sweep must vary it.")


def _is_angular(reading: Reading, column: Column) -> bool:
    """It is headed so, and has no unit that tells."""
    unit, text = reading.unit(column), column.heading.text
    is_vague = unit is None or unit.name in ("1/s", "s-1")
    return is_vague and re.search(r"(?i)angular|omega|ω|kreis", text) is not None


def _kind(reading: Reading, column: Column, given: str | None) -> str:
    headed = [kind for kind, pattern in _KINDS.items() if re.search(pattern, column.heading.text)]
    if given is None and len(headed) != 1:
        reading.warnings.append(
            f"{column} was taken as a tensile modulus, which is three times a shear modulus. Set "
            'modulus = "tensile" to confirm, or "shear". The Prony series is the same for both.'
        )
    kind = given or (headed[0] if len(headed) == 1 else "tensile")
    reading.notes.append(f"a {kind} modulus")
    return kind
