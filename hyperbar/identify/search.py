"""Minimise the residual: from many starts where that is cheap, resumably where it is dear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyperbar.identify.checkpoint import Checkpoint
from hyperbar.identify.constrained import failing_states, stable_optimum, wanted_reach
from hyperbar.identify.homogeneous import Batch, tests_of
from hyperbar.identify.projection import Population, Projection
from hyperbar.identify.residual import Residual
from hyperbar.identify.starts import lowest_minima, usual_count
from hyperbar.labdata.thinning import MOST_ROWS
from hyperbar.leastsq import EvaluationFailed, Iterate, Result, Status, minimise
from hyperbar.materials.solid import MAIN_REGION
from hyperbar.runtime.parallel import on_root

_ROWS_IN_SEARCH = 48
_ITERATIONS_AFTER_SEARCH, _ITERATIONS_BETWEEN_LOOKS = 250, 4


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


def search(problem: Residual, settings: SearchSettings) -> Found:
    """For a `problem` of homogeneous tests, which one rank holds whole."""
    found = _free_optimum(problem, settings)
    return _made_stable(problem, settings, found) if settings.stable else found


def _free_optimum(problem: Residual, settings: SearchSettings) -> Found:
    unknowns = problem.unknowns
    given = np.array([each.given for each in unknowns.free])
    coarse, whole = (
        Projection(batch, batch.observed, unknowns)
        for batch in (Batch(problem, _ROWS_IN_SEARCH), Batch(problem, MOST_ROWS))
    )
    first = whole.started(unknowns.start[None], unknowns.is_stress & ~given)
    own = Iterate(int(np.any(unknowns.is_stress & ~given)), first.x[0], first.cost[0])
    # The undamped methods are there to be compared, so they keep to the start they are given.
    alone = given.all() and settings.method != "cgn-damped"
    if (settings.starts == 1 or (alone and not settings.starts)) and (
        given.all() or np.isfinite(own.cost)
    ):
        return Found(_run(problem, settings, [own], settings.max_iterations or 1000))

    count = settings.starts or usual_count(unknowns)
    minima, tried = lowest_minima(coarse, unknowns, first.x, count, settings.seed)
    best = _refined(whole, minima)
    result = _finished(problem, settings, Iterate(int(best.steps[0]), best.x[0], best.cost[0]))
    notes = [f"the best of {tried} starts"] * (not unknowns.is_stress.all())
    if given.all():
        direct = _run(problem, settings, [own], settings.max_iterations or _ITERATIONS_AFTER_SEARCH)
        if direct.converged and direct.cost <= result.cost + _negligible(result, problem):
            result = direct
        else:
            notes.append(
                "it did not come from the given starting values; starts = 1 keeps to those"
            )
    return Found(result, tuple(notes))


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
    batches = Batch(problem, _ROWS_IN_SEARCH), Batch(problem, MOST_ROWS)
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
    return Found(replace(last, status=Status.CONVERGED), (note,), (), before.cost)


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
        on_iterate(iterate)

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
