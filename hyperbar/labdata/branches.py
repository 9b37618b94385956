"""The loading branches of a test, which end where it is held, turns back or fails."""

from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.tables.columns import Reading

# Fractions of the whole range, below which a change is taken for noise.
_TURN, _DROP, _RELAXATION = 0.05, 0.25, 0.02
_BINS = 200
_RETURNS = "goes back over the same deformations (unloading, cycles or a repeat)"
_RELAXES, _CREEPS = "is held while the stress relaxes", "creeps under a held load"
_FAILS = "loses its stress (rupture or slip)"
_PRONY = 'prony = "auto"'
_KEYS = {_RETURNS: f"mullins = true, {_PRONY} or both", _RELAXES: _PRONY, _CREEPS: _PRONY}
# A load counts as held if it stays within this share of itself for this share of the rows.
_STEADY, _LASTING = 0.002, 0.3

type Follows = Literal["order", "time"] | None
"""What a material with a history needs to know of the rows."""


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
    whole = f" To fit it whole, set {_KEYS[end[1]]} in [material]." if end[1] in _KEYS else ""
    reading.warnings.append(
        f"after line {lines[end[0]]} the test {end[1]}, and all rows were fitted. Set "
        f'rows = "loading" for the first loading{later}, or rows = [first, last] for those lines.'
        + whole
    )
    return slice(None)


def followed_rows(
    reading: Reading,
    deformation: NDArray,
    stress: NDArray,
    lines: NDArray,
    loading_only: bool,
    follows: Follows,
) -> slice:
    """As `loading_rows`, for a material that may have a history."""
    if follows and reading.source.cycle is not None:
        raise InputError(
            "`cycle` picks one loading, but a material with a history depends on all that came "
            "before. Remove the key."
        )
    if loading_only or not follows:
        return loading_rows(reading, deformation, stress, lines, loading_only)
    progress, load = deformation.sum(axis=1), stress.sum(axis=1)
    legs = _legs(progress)
    for start, stop in legs:
        end = _end_of_branch(progress[start : stop + 1], load[start : stop + 1])
        if end is None:
            continue
        said = f"after line {lines[start + end[0]]} the test {end[1]}"
        if end[1] == _FAILS:
            # A falling stress is a failure only while the specimen is being stretched further.
            moved = (progress[stop] - progress[start + end[0]]) / (progress[stop] - progress[start])
            if len(legs) > 1 or not moved > _TURN:
                continue
            reading.warnings.append(f"{said}. Leave that out with rows = [first, last].")
        elif follows == "order":
            reading.warnings.append(f"{said}. To fit that, set {_PRONY} in [material].")
        elif reading.source.rate:
            raise InputError(f"{said}, and `rate` cannot tell for how long. Give columns.time.")
        break
    return slice(None)


def is_creep(strain: NDArray, stress: NDArray) -> bool:
    """The machine held a load, and recorded that more cleanly than the deformation."""
    if strain.shape[1] > 1:
        return False
    progress, load = strain[:, 0], stress[:, 0]
    if scatter(progress) / np.abs(progress).max() < scatter(load) / np.abs(load).max():
        return False
    ends = (_end_of_branch(progress[a : b + 1], load[a : b + 1]) for a, b in _legs(progress))
    return any(end and end[1] == _CREEPS for end in ends)


def _legs(progress: NDArray) -> list[tuple[int, int]]:
    """The first and the last row of each way. A hold at a turn belongs to the way there."""
    turns, band = turning_points(progress), noise_share(progress, 0.5 / _BINS) * np.ptp(progress)
    leaves = [
        row + int(np.argmax(np.abs(progress[row : after + 1] - progress[row]) >= band)) - 1
        for row, after in pairwise(turns[1:])
    ]
    return list(pairwise([0, *leaves, len(progress) - 1]))


def first_loading(strain: NDArray) -> slice:
    """The rows from rest until it first turns back."""
    turns = turning_points(np.append(0.0, strain.sum(axis=1)))
    return slice(turns[1] if len(turns) > 2 else None)


def turning_points(values: NDArray, least: float = _TURN) -> list[int]:
    """The first row, each row where `values` turn back by more than that share of their range,
    and the last extreme."""
    band, steps = least * np.ptp(values), np.sign(np.diff(values))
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


def noise_share(values: NDArray, least: float) -> float:
    """The share of their range within which a change may be noise; at least `least`."""
    # Among 100,000 rows, noise reaches four standard deviations either way.
    return float(np.clip(8 * scatter(values) / (np.ptp(values) or 1.0), least, _TURN))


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
        return hold, _RELAXES
    if (creep := _start_of_creep(progress, load)) is not None:
        return creep, _CREEPS
    size = np.abs(load)
    peak = int(np.argmax(size))
    kept = 1 - _DROP if peak > len(load) / 2 else _DROP if peak > 2 else 0
    passes_rest = load[0] * load[-1] < 0 and size[0] > _DROP * size[peak]
    if size[-1] < kept * size[peak] and not passes_rest:
        return peak, _FAILS
    return None


def _start_of_creep(progress: NDArray, load: NDArray) -> int | None:
    """The deformation goes on under a level load."""
    level, noise = np.median(load[int((1 - _LASTING) * len(load)) :]), scatter(load)
    is_level = np.abs(load - level) <= _STEADY * abs(level) + 3 * noise
    start = int(is_level.argmax())
    way, held = progress[start:] - progress[start:].mean(), load[start:]
    crept = abs(way[-1] - way[0]) - 5 * scatter(progress)
    if len(held) < max(_LASTING * len(load), 8) or is_level[start:].mean() < 0.9:
        return None
    if not crept > _RELAXATION * np.ptp(progress):
        return None
    # Noise can make any curve look level, so it counts as a slope.
    slope = abs(way @ held) / (way @ way) + 3 * noise / np.sqrt(way @ way)
    # The last fifth of a ramp gains a fifth of the load; the way onto a foam's plateau, far less.
    is_kink = not start or abs(level - load[max(start - 1 - start // 5, 0)]) > 0.1 * abs(level)
    ramp = abs(progress[start] - progress[0]) or np.ptp(way)
    return start if is_kink and slope < 0.1 * abs(level) / ramp else None


def _start_of_hold(progress: NDArray, load: NDArray) -> int | None:
    """A hold puts many rows at one deformation, over which the stress falls."""
    if np.ptp(progress) <= 10 * scatter(progress) and len(load) > 8:  # it is held throughout
        early, late = abs(load[0]), abs(np.median(load[-len(load) // 4 :]))
        return 0 if early - late > _RELAXATION * early + 5 * scatter(load) else None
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
