"""Where a raw curve is at rest: the keys `zero` and `tare`, and the signs that they are needed."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.branches import noise_share, scatter, turning_points
from hyperbar.labdata.tables.columns import Column, Reading

# Shares of the range of strain, or of the greatest stress.
_NEGLIGIBLE, _UNLOADED, _AT_REST = 0.02, 0.05, 0.002
_BLOCKS = 100


def origin(
    reading: Reading, key: str, columns: Sequence[Column], values: NDArray
) -> NDArray | None:
    """What `columns` read at rest according to `zero` or `tare`, in the units of `values`."""
    if (found := _at_rest(reading, key, columns, values)) is not None:
        written = found / [reading.scales[column.index] for column in columns]
        reading.notes.append(f"{key} at {', '.join(f'{value:g}' for value in written)}")
    return found


def tared(reading: Reading, columns: Sequence[Column], loads: NDArray) -> NDArray:
    """For a look at the whole file, before any rows are chosen."""
    tare = _at_rest(reading, "tare", columns, loads)
    return loads if tare is None else loads - tare


def _at_rest(
    reading: Reading, key: str, columns: Sequence[Column], values: NDArray
) -> NDArray | None:
    setting = getattr(reading.source, key)
    if setting is False:
        return None
    scales = np.array([reading.scales[column.index] for column in columns])
    if setting is not True and np.size(setting) not in (1, len(columns)):
        raise InputError(f"`{key}` should be true, or {len(columns)} number(s) in this mode.")
    return values[0] if setting is True else np.multiply(setting, scales)


def slack_rows(strain: NDArray, stress: NDArray) -> int:
    """How many of the first rows come before the state of rest, as the machine approaches it.

    A specimen that is gripped on the far side of rest is loaded from the first row. Whatever an
    approach meets later, such as the pull of a liquid, is not the material.
    """
    travel = strain.sum(axis=1)
    count = int(np.argmax(travel * travel[np.argmax(np.abs(stress).sum(axis=1))] >= 0))
    loads = np.abs(stress).max(axis=1)
    approaches = abs(travel[0]) + _NEGLIGIBLE * np.ptp(travel) >= abs(travel[:count]).max(initial=0)
    return count if approaches and loads[0] <= _UNLOADED * loads.max() else 0


def origin_warnings(strain: NDArray, stress: NDArray, raw: NDArray, name: str) -> Iterator[str]:
    """`raw` is the deformation as the file has it, and `name` its column."""
    if strain.shape[1] > 1:
        strain, stress = (np.linalg.norm(each, axis=1, keepdims=True) for each in (strain, stress))
    first_leg = np.abs(strain[: turning_points(strain[:, 0])[1] + 1, 0] - strain[0, 0])
    # A hold at its end is no part of it.
    end = int(np.argmax(first_leg >= first_leg[-1] * (1 - noise_share(first_leg, _AT_REST)))) + 1
    travel, load, raw = strain[:end, 0], stress[:end, 0], raw[:end]
    if end < 5 or travel[-1] == travel[0] or not abs(load[-1]) > abs(load[0]):
        return
    # From here on the travel spans 1, the load ends at 1, and both rise.
    travel, load = travel / (travel[-1] - travel[0]), load / load[-1]
    first, noise = load[0], scatter(load)
    early = slice(max(4, int(np.argmax(travel >= travel[0] + 0.25))))
    slope = _fitted(np.vander(travel[early] - travel[0], 3, increasing=True), load[early])[0][1]
    expected = abs(travel[0]) * slope
    is_unloaded = expected > 15 * noise and abs(first) < 0.05 * expected + 2 * noise
    if abs(travel[0]) <= _AT_REST and abs(first) > _NEGLIGIBLE + 5 * noise:
        yield (
            f"the first row is at rest but bears {100 * abs(first):.2g} % of the greatest load, "
            "which no material can fit. For a preload or a sensor's offset, set tare = true."
        )
    elif (edge := _end_of_slack(travel, load, raw)) is not None:
        yield (
            f"there is no load until {name} reads about {edge:.4g}, as if the specimen were slack "
            f"or not yet touched. If so, set zero = {edge:.4g}, or a better estimate."
        )
    elif abs(travel[0]) > _NEGLIGIBLE and is_unloaded:
        yield (
            f"the first row bears next to no load, yet {name} reads {raw[0]:g} there, a strain of "
            f"{strain[0, 0]:.3g}. If that row is at rest, set zero = true; if the column is the "
            "specimen's height or a gap, name it as columns.gap."
        )


def _end_of_slack(travel: NDArray, load: NDArray, raw: NDArray) -> float | None:
    """Slack is flat and ends in a kink, unlike the toe of a tissue's curve."""
    starts = np.unique(np.linspace(0, len(load), _BLOCKS, endpoint=False).astype(int))
    sizes = np.diff([*starts, len(load)])
    travel, load, raw = (np.add.reduceat(each, starts) / sizes for each in (travel, load, raw))
    load = load - load[0]
    noise = scatter(load)
    load = np.maximum(load, -3 * noise)  # a wet or tacky specimen pulls before it is pressed
    count = int(np.argmax(load >= 0.5)) + 1
    if count < 5 or abs(load[1]) > 0.002 + 5 * noise or not travel[count - 1] > travel[0]:
        return None
    width = travel[count - 1] - travel[0]
    # A crosshead may read a little either side of its place.
    t, load, one = np.clip((travel[:count] - travel[0]) / width, 0, 1), load[:count], np.ones(count)

    def kinked(edge: float) -> tuple[NDArray, float]:
        past = np.maximum(t - edge, 0)
        return _fitted(np.column_stack([one, past, past**2]), load)

    edge = min(np.linspace(0, t[-3], 50), key=lambda each: kinked(each)[1])
    edge = min(edge + np.linspace(-0.02, 0.02, 41), key=lambda each: kinked(each)[1])
    (_, slope, bend), misfit = kinked(edge)
    toes = [t**power for power in np.geomspace(1.3, 12, 20)]
    toes += [np.exp(rate * (t - 1)) for rate in np.geomspace(0.5, 20, 20)]
    smooth = min(_fitted(np.column_stack([one, t, toe]), load)[1] for toe in toes)
    is_kink = smooth > 2 * misfit + 25 * noise**2 and slope > bend * (1 - edge)
    if not is_kink or min(edge * width, abs(travel[0] + edge * width)) < _NEGLIGIBLE:
        return None
    return float(raw[0] + edge * (raw[count - 1] - raw[0]))


def _fitted(columns: NDArray, values: NDArray) -> tuple[NDArray, float]:
    """The coefficients of linear least squares, and the sum of the squared errors."""
    coefficients = np.linalg.lstsq(columns, values)[0]
    return coefficients, float(np.sum((columns @ coefficients - values) ** 2))
