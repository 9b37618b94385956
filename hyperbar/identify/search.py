"""Minimise the residual: from many starts where that is cheap, resumably where it is dear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify.batch import Batch
from hyperbar.identify.checkpoint import Checkpoint
from hyperbar.identify.constrained import failing_states, stable_optimum, wanted_reach
from hyperbar.identify.homogeneous import tests_of
from hyperbar.identify.projection import Population, Projection
from hyperbar.identify.residual import Residual
from hyperbar.identify.starts import lowest_minima, usual_count
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.measures import is_shear
from hyperbar.labdata.thinning import MOST_ROWS
from hyperbar.leastsq import EvaluationFailed, Iterate, Result, Status, minimise
from hyperbar.materials.solid import FIBRE_ANGLE, MAIN_REGION
from hyperbar.runtime.parallel import on_root

_ROWS_IN_SEARCH, _ROWS_OF_A_HISTORY = 48, 128
"""Of each file. Those of a history are picked and not averaged, so noise calls for more."""
_ITERATIONS_AFTER_SEARCH, _ITERATIONS_BETWEEN_LOOKS = 250, 4
_MOST_RESPACINGS = 3
_AS_GOOD = 3.84
"""χ² for one parameter at 95 %: a cost that is higher by less than this is within the noise."""


@dataclass(frozen=True)
class SearchSettings:
    method: str = "cgn-damped"
    starts: int | None = None
    seed: int = 0
    max_iterations: int | None = None
    stable: bool = False


@dataclass(frozen=True)
class Found:
    result: Result
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unconstrained_cost: float | None = None
    unsigned: tuple[str, ...] = ()
    """The parameters that fit as well with the other sign."""


def search(problem: Residual, settings: SearchSettings) -> Found:
    """For a `problem` of homogeneous tests, which one rank holds whole."""
    found = _free_optimum(problem, settings)
    return _made_stable(problem, settings, found) if settings.stable else found


def _free_optimum(problem: Residual, settings: SearchSettings) -> Found:
    unknowns = problem.unknowns
    given = np.array([each.given for each in unknowns.free])
    batch = Batch(problem, MOST_ROWS)
    whole = Projection(batch, batch.observed, unknowns)
    first = whole.started(unknowns.start[None], unknowns.is_stress & ~given)
    own = Iterate(int(np.any(unknowns.is_stress & ~given)), first.x[0], first.cost[0])
    # The undamped methods are there to be compared, so they keep to the start they are given.
    alone = given.all() and settings.method != "cgn-damped"
    if (settings.starts == 1 or (alone and not settings.starts)) and (
        given.all() or np.isfinite(own.cost)
    ):
        result = _run(problem, settings, [own], settings.max_iterations or 1000)
        return Found(result, unsigned=_signed(problem, whole, whole.started(result.x[None]))[1])

    best, tried = _lowest(problem, settings, batch, first.x)
    best, unsigned = _signed(problem, whole, best)
    x = _in_order_of_time(unknowns, best.x[0])
    result = _finished(problem, settings, Iterate(int(best.steps[0]), x, best.cost[0]))
    notes = [f"the best of {tried} starts"] * (not unknowns.is_stress.all())
    if given.all():
        direct = _run(problem, settings, [own], settings.max_iterations or _ITERATIONS_AFTER_SEARCH)
        if direct.converged and direct.cost <= result.cost + _negligible(result, problem):
            result = direct
        else:
            notes.append(
                "it did not come from the given starting values; starts = 1 keeps to those"
            )
    return Found(result, tuple(notes), unsigned=unsigned)


def best_terms(problem: Residual, settings: SearchSettings) -> int:
    """How many terms of a Prony series the data call for. The problem has a few."""
    batch = Batch(problem, MOST_ROWS)
    best = _lowest(problem, settings, batch, problem.unknowns.start[None])[0]
    return batch.spectrum(best.x[0]).best_count()


def _few_rows(problem: Residual) -> Batch:
    return Batch(problem, _ROWS_OF_A_HISTORY if problem.unknowns.histories else _ROWS_IN_SEARCH)


def _lowest(
    problem: Residual, settings: SearchSettings, batch: Batch, first: NDArray
) -> tuple[Population, int]:
    """The lowest minimum on all the rows, which `batch` has; and the number of starts."""
    unknowns, few = problem.unknowns, _few_rows(problem)
    coarse, whole = (Projection(each, each.observed, unknowns) for each in (few, batch))
    has_series, count = unknowns.is_prony.any(), settings.starts or usual_count(unknowns)
    first = np.vstack([first, few.respaced(first[0])]) if has_series else first
    minima, tried = lowest_minima(coarse, unknowns, first, count, settings.seed)
    best = _refined(whole, minima)
    # A false minimum of a series has a term that is idle, or two at one time.
    for _ in range(_MOST_RESPACINGS if has_series else 0):
        if not len(start := batch.respaced(best.x[0])):
            break
        cost, tried = best.cost[0], tried + 1
        best = (best + _refined(whole, whole.started(start))).best(1)
        if not best.cost[0] < (1 - 1e-3) * cost:
            break
    return best, tried


def _signed(
    problem: Residual, whole: Projection, best: Population
) -> tuple[Population, tuple[str, ...]]:
    """In shear the stretches are λ, 1 and 1/λ, so the stress is even in an exponent of theirs.

    Where both signs fit, the positive one is taken, unless a negative start was given.
    """
    unknowns, unsigned = problem.unknowns, []
    modes = [each.mode for each in tests_of(problem.datasets, MAIN_REGION)]
    if not all(is_shear(mode) or mode == "pure-shear" for mode in modes):
        return best, ()
    for index, each in enumerate(unknowns.free):
        x, slopes = best.x[0].copy(), best.table[0, 1 + index]
        x[index] *= -1
        has_effect = np.linalg.norm(slopes * x[index]) > 1e-8 * problem.size
        is_exponent = each.role == "model" and not each.is_stress and each.name != FIBRE_ANGLE
        if not (is_exponent and has_effect and each.bounds[0] <= x[index] <= each.bounds[1]):
            continue
        other = whole.advanced(replace(whole.started(x[None]), steps=best.steps), 20, 1e-9)
        variance = max(2 * best.cost[0], (1e-8 * problem.size) ** 2) / len(slopes)
        rise = 2 * (other.cost[0] - best.cost[0]) / variance
        if other.x[0, index] * x[index] > 0 and abs(rise) < _AS_GOOD:
            unsigned.append(unknowns.labels[index])
            wanted = -1 if each.given and unknowns.start[index] < 0 else 1
            best = other if x[index] * wanted > 0 else best
        elif rise < 0:
            best = other
    return best, tuple(unsigned)


def _in_order_of_time(unknowns: Unknowns, x: NDArray) -> NDArray:
    """With the terms of a Prony series from the quickest on, if nothing tells them apart."""
    odds, times = unknowns.having("odds"), unknowns.having("time")
    own = [
        each for each, is_prony in zip(unknowns.free, unknowns.is_prony, strict=True) if is_prony
    ]
    is_whole = bool(own) and len(own) == 2 * len(unknowns.histories[MAIN_REGION].prony)
    if not is_whole or len({each.bounds for each in own}) > 2 or any(each.given for each in own):
        return x
    order, x = np.argsort(x[times]), x.copy()
    if odds.any():
        x[odds], x[times] = x[odds][order], x[times][order]
    return x


def _refined(whole: Projection, minima: Population) -> Population:
    """The lowest, once they have settled on all the rows."""
    damping = np.full(len(minima.x), 1e-4)
    started = replace(whole.started(minima.x), steps=minima.steps, damping=damping)
    return whole.advanced(whole.advanced(started, 6, 1e-9).best(1), 60, 1e-9)


def _finished(problem: Residual, settings: SearchSettings, start: Iterate) -> Result:
    """The chosen method has the last word, but need not follow a level valley for ever.

    Two of Ogden's exponents may merge, for one, while their moduli grow without bound.
    """
    history = [start]
    left = settings.max_iterations or _ITERATIONS_AFTER_SEARCH
    while True:
        result = _run(problem, settings, history, min(left, _ITERATIONS_BETWEEN_LOOKS))
        if result.status not in (Status.MAX_ITERATIONS, Status.STALLED):
            return result
        if abs(history[-1].cost - result.cost) <= _negligible(result, problem):
            return replace(result, status=Status.NOISE_FLOOR)
        history, left = result.history, left - _ITERATIONS_BETWEEN_LOOKS
        if left <= 0 or result.status is Status.STALLED:
            return result


def _negligible(result: Result, problem: Residual) -> float:
    return 1e-5 * result.cost + (1e-8 * problem.size) ** 2


def _run(problem: Residual, settings: SearchSettings, before: list[Iterate], most: int) -> Result:
    x, bounds = before[-1].x, problem.unknowns.bounds
    return _joined(before, minimise(problem, x, settings.method, bounds, max_iterations=most))


def _made_stable(problem: Residual, settings: SearchSettings, free: Found) -> Found:
    tests, before = tests_of(problem.datasets, MAIN_REGION), free.result
    where = f"in every standard mode to a stretch of {wanted_reach(tests):.3g}"
    if not np.isfinite(before.cost):
        return free
    if not len(failing_states(tests, before.x)):
        note = f"the best fit is stable {where}, so stable = true cost nothing"
        return replace(free, notes=(*free.notes, note), unconstrained_cost=before.cost)
    batches = _few_rows(problem), Batch(problem, MOST_ROWS)
    count = settings.starts or usual_count(problem.unknowns)
    x = stable_optimum(tests, *batches, before.x, count, settings.seed)
    if x is None:
        warning = (
            f"stable = true could not be met: no values were found that are stable {where}. "
            "Loosen `bounds` and `fixed`, or choose another model."
        )
        return replace(free, warnings=(warning,), unconstrained_cost=before.cost)
    last = _run(problem, settings, [*before.history, Iterate(before.iterations + 1, x, 0.0)], 0)
    note = (
        f"to be stable {where}, the cost rose from {before.cost:.4g} to {last.cost:.4g}. The "
        "standard errors ignore this constraint"
    )
    return Found(replace(last, status=Status.CONVERGED), (note,), (), before.cost, free.unsigned)


def descend(
    problem: Residual,
    settings: SearchSettings,
    checkpoint: Checkpoint | None,
    on_iterate: Callable[[Iterate], None],
) -> Found:
    """From one start, with all ranks at work on every residual."""
    comm, unknowns = problem.comm, problem.unknowns
    saved = on_root(comm, lambda: checkpoint.load(len(unknowns.free))) if checkpoint else None
    if saved and not _still_holds(saved, problem):
        saved = None
    done = saved.iteration if saved else 0
    tolerance = max(1e-8, problem.precision / 10)

    def keep(iterate: Iterate) -> None:
        iterate = replace(iterate, iteration=done + iterate.iteration)
        if checkpoint:
            on_root(comm, lambda: checkpoint.save(iterate))
        on_iterate(replace(iterate, x=unknowns.natural(iterate.x)))

    result = minimise(
        problem,
        saved.x if saved else unknowns.start,
        settings.method,
        unknowns.bounds,
        max_iterations=max(0, (settings.max_iterations or 100) - done),
        step_tolerance=tolerance,
        cost_tolerance=tolerance,
        rank_tolerance=problem.precision,
        on_iterate=keep,
    )
    if saved is None:
        return Found(result)
    return Found(_joined([saved], result), (f"resumed an interrupted fit at iteration {done}",))


def _still_holds(saved: Iterate, problem: Residual) -> bool:
    """A changed mesh or form file shows in the cost."""
    if not np.array_equal(saved.x, np.clip(saved.x, *problem.unknowns.bounds)):
        return False
    try:
        norm = problem.residual(saved.x).norm()
    except EvaluationFailed:
        return False
    share = max(each.repeatability for each in problem.datasets)
    return bool(abs(norm - np.sqrt(2 * abs(saved.cost))) <= share * max(norm, problem.size))


def _joined(before: Sequence[Iterate], result: Result) -> Result:
    later = [
        replace(step, iteration=before[-1].iteration + step.iteration) for step in result.history
    ]
    return replace(result, history=[*before[:-1], *later])
