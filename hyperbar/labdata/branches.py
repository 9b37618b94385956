"""The loading branches of a test, which end where it is held, turns back or fails."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.tables.columns import Reading

# Fractions of the whole range, below which a change is taken for noise.
_TURN, _DROP, _RELAXATION = 0.05, 0.25, 0.02
_BINS = 200
_RETURNS = "goes back over the same deformations (unloading, cycles or a repeat)"


def loading_rows(
    reading: Reading, deformation: NDArray, stress: NDArray, lines: NDArray, loading_only: bool
) -> slice:
    """The rows to keep, of a column per axis. Says in `reading` what was cut, or should be."""
    progress, load = deformation.sum(axis=1), stress.sum(axis=1)
    turns, cycle = turning_points(progress), reading.source.cycle
    if cycle is not None:
        count = len(turns) // 2
        number = count if cycle == "last" else int(cycle)
        if number > count:
            raise InputError(f"cycle = {cycle}, but the test has {count} loading(s).")
        start, peak = turns[2 * number - 2 : 2 * number]
        end = _end_of_branch(progress[start : peak + 1], load[start : peak + 1])
        reading.notes.append(f"loading {number} of {count}")
        return slice(start, (start + end[0] if end else peak) + 1)
    turned = len(turns) > 2
    first = slice(turns[1] + 1 if turned else None)
    end = _end_of_branch(progress[first], load[first])
    if end is None and turned and _goes_back(deformation, progress, turns):
        end = turns[1], _RETURNS
    if end is None:
        return slice(None)
    if loading_only:
        reading.notes.append("first loading only")
        return slice(end[0] + 1)
    later = f", cycle = N for one of its {len(turns) // 2} loadings" * (len(turns) > 3)
    reading.warnings.append(
        f"after line {lines[end[0]]} the test {end[1]}, and all rows were fitted. Set "
        f'rows = "loading" for the first loading{later}, or rows = [first, last] for those lines.'
    )
    return slice(None)


def turning_points(values: NDArray) -> list[int]:
    """The first row, each row where `values` turn back by more than noise, and the last extreme."""
    band, steps = _TURN * np.ptp(values), np.sign(np.diff(values))
    corners = [*(1 + np.flatnonzero(steps[1:] != steps[:-1])).tolist(), len(values) - 1]
    turns, sense, extreme = [0], 0, values[0]
    for row, value in zip(corners, values[corners].tolist(), strict=True):
        if sense * (value - extreme) > 0:
            turns[-1], extreme = row, value
        elif abs(value - extreme) > band:
            turns.append(row)
            sense, extreme = (1 if value > extreme else -1), value
    return turns if sense else [0, len(values) - 1]


def scatter(values: NDArray) -> float:
    """The standard deviation of the noise on a smooth curve, robustly; more on a coarse one."""
    return float(0.6 * np.median(np.abs(np.diff(values, 2)))) if len(values) > 2 else 0.0


def _goes_back(deformation: NDArray, progress: NDArray, turns: list[int]) -> bool:
    turn = turns[1]
    if deformation.shape[1] == 1:
        covered, later = progress[: turn + 1], progress[turn + 1 :]
        margin = _TURN / 2 * np.ptp(covered)
        # Tension followed by a separate compression test visits no stretch twice.
        return bool(((later > covered.min() + margin) & (later < covered.max() - margin)).any())
    # A biaxial file jumps back to start each protocol. Unloading retraces the path instead.
    order, middle = np.argsort(progress[: turn + 1]), (turn + turns[2]) // 2
    passed = np.interp(progress[middle], progress[order], deformation[order, 0])
    return turns[2] - turn >= 4 and abs(passed - deformation[middle, 0]) < 0.01 * np.ptp(progress)


def _end_of_branch(progress: NDArray, load: NDArray) -> tuple[int, str] | None:
    """The last row of loading and what happens after it, for rows that never turn back."""
    if (hold := _start_of_hold(progress, load)) is not None:
        return hold, "is held while the stress relaxes"
    size = np.abs(load)
    peak = int(np.argmax(size))
    kept = 1 - _DROP if peak > len(load) / 2 else _DROP if peak > 2 else 0
    passes_rest = load[0] * load[-1] < 0 and size[0] > _DROP * size[peak]
    if size[-1] < kept * size[peak] and not passes_rest:
        return peak, "loses its stress (rupture or slip)"
    return None


def _start_of_hold(progress: NDArray, load: NDArray) -> int | None:
    """A hold puts many rows at one deformation, over which the stress falls."""
    if progress[-1] == progress[0]:
        return None
    reached = np.maximum.accumulate((progress - progress[0]) / (progress[-1] - progress[0]))
    bins = np.rint(_BINS * reached / reached[-1])
    _, starts, counts = np.unique(bins, return_index=True, return_counts=True)
    rising = load * np.sign(load[np.argmax(np.abs(load - load[0]))] - load[0])
    for index in np.flatnonzero(counts >= 4 * np.median(counts)).tolist():
        start, stop = starts[max(index - 1, 0)], starts[index] + counts[index]
        peak = start + int(np.argmax(rising[start:stop]))
        fall = rising[peak] - np.median(rising[stop - counts[index] // 4 : stop])
        if index and fall > _RELAXATION * np.ptp(load[:stop]) + 5 * scatter(load[start:stop]):
            return int(peak)
    return None
