"""Where a test stops loading: it turns back, or the specimen fails."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.labdata.tables.columns import Reading

# Fractions of the whole range, below which a reversal is taken for noise.
_TURN, _DROP = 0.05, 0.25


def loading_rows(
    reading: Reading, deformation: NDArray, stress: NDArray, lines: NDArray, loading_only: bool
) -> int:
    """How many rows to keep. Says in `reading` what was cut, or what should be."""
    end = _end_of_loading(deformation, stress)
    if end is None:
        return len(lines)
    last, event = end
    if loading_only:
        reading.notes.append("first loading only")
        return last + 1
    reading.warnings.append(
        f"after line {lines[last]} the test {event}, and all rows were fitted. Set "
        'rows = "loading" for the first loading, or rows = [first, last] for those lines.'
    )
    return len(lines)


def _end_of_loading(deformation: NDArray, stress: NDArray) -> tuple[int, str] | None:
    """The last row of the first loading branch, and what happens after it, if anything does."""
    turn = _first_turn(deformation, _TURN)
    if turn is not None:
        covered, later = deformation[: turn + 1], deformation[turn + 1 :]
        margin = _TURN / 2 * np.ptp(covered)
        # Tension followed by a separate compression test visits no stretch twice.
        if ((later > covered.min() + margin) & (later < covered.max() - margin)).any():
            return turn, "goes back over the same deformations (unloading, cycles or a repeat)"
        return None
    peak = int(np.argmax(np.abs(stress)))
    if peak > len(stress) / 2 and abs(stress[-1]) < (1 - _DROP) * abs(stress[peak]):
        passes_rest = stress[0] * stress[-1] < 0 and abs(stress[0]) > _DROP * abs(stress[peak])
        if not passes_rest:
            return peak, "loses its stress (rupture or slip)"
    return None


def _first_turn(values: NDArray, tolerance: float) -> int | None:
    band = tolerance * np.ptp(values)
    moved = np.flatnonzero(np.abs(values - values[0]) > band)
    if not moved.size:
        return None
    forward = values * np.sign(values[moved[0]] - values[0])
    back = np.flatnonzero(np.maximum.accumulate(forward) - forward > band)
    back = back[back > moved[0]]
    return int(np.argmax(forward[: back[0]])) if back.size else None
