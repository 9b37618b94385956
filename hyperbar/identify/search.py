"""Minimise the residual: from many starts where that is cheap, resumably where it is dear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from hyperbar.identify.checkpoint import Checkpoint
from hyperbar.identify.homogeneous import thinned
from hyperbar.identify.residual import Residual
from hyperbar.identify.starts import mirrored, starting_points
from hyperbar.leastsq import EvaluationFailed, Iterate, Result, minimise
from hyperbar.runtime.parallel import on_root, share

_ROWS_IN_SEARCH, _ITERATIONS_IN_SEARCH = 200, 30
_FINALISTS, _ITERATIONS_OF_A_FINALIST = 3, 250


@dataclass(frozen=True)
class SearchSettings:
    method: str = "cgn-damped"
    starts: int | None = None
    seed: int = 0
    max_iterations: int | None = None


@dataclass(frozen=True)
class Found:
    result: Result
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def search(problem: Residual, settings: SearchSettings, comm: MPI.Comm) -> Found:
    """For a `problem` that each rank holds whole. The ranks of `comm` share the starts."""
    unknowns, limit = problem.unknowns, settings.max_iterations or 1000
    all_given = all(each.given for each in unknowns.free)
    # The undamped methods are there to be compared, so they keep to the start they are given.
    usual = (
        1 if all_given and settings.method != "cgn-damped" else 8 * max(1, sum(~unknowns.is_stress))
    )
    count = settings.starts or usual

    def run(on: Residual, before: list[Iterate], most: int) -> Result:
        x, left = before[-1].x, most - before[-1].iteration
        return _joined(
            before, minimise(on, x, settings.method, unknowns.bounds, max_iterations=left)
        )

    coarse = Residual(
        [thinned(d, _ROWS_IN_SEARCH) for d in problem.datasets], unknowns, problem.comm
    )
    starts = starting_points(coarse, count, settings.seed)
    if len(starts) == 1:
        return Found(run(problem, starts, limit))

    def scout(start: Iterate) -> Result:
        return run(coarse, [start], min(limit, _ITERATIONS_IN_SEARCH))

    def finish(early: Result) -> Result:
        # What has not settled by then is running down an endless valley.
        return run(problem, early.history, settings.max_iterations or _ITERATIONS_OF_A_FINALIST)

    scouts = share(comm, scout, starts)
    scouts += share(comm, scout, mirrored(coarse, scouts[_ranked(scouts, coarse.size)[0]].x))
    order = _ranked(scouts, coarse.size)
    settled = [index for index in order if scouts[index].converged]
    finalists = sorted({*_distinct(scouts, order, coarse.size)[:_FINALISTS], *settled[:1]})
    results = share(comm, finish, [scouts[index] for index in finalists])
    ranked = _ranked(results, problem.size)
    winner = next((index for index in ranked if results[index].converged), ranked[0])
    best, lowest = results[winner], results[ranked[0]]

    alike = sum(_alike(each, scouts[finalists[winner]], coarse.size) for each in scouts)
    notes = [f"best of {len(scouts)} starts, of which {alike} reached this minimum"]
    warnings = []
    if not _alike(best, lowest, problem.size):
        warnings.append(
            f"another start reached a lower cost ({lowest.cost:.4g} against {best.cost:.4g}) but "
            "did not converge. Its parameters may be running away: bound them, or use fewer."
        )
    if all_given and finalists[winner] != 0:
        notes.append("it did not come from the given starting values; starts = 1 keeps to those")
    return Found(best, tuple(notes), tuple(warnings))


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
        step_tolerance=1e-8,
        cost_tolerance=1e-8,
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
    return bool(abs(norm - np.sqrt(2 * abs(saved.cost))) <= 1e-6 * max(norm, problem.size))


def _joined(before: Sequence[Iterate], result: Result) -> Result:
    later = [
        replace(step, iteration=before[-1].iteration + step.iteration) for step in result.history
    ]
    return replace(result, history=[*before[:-1], *later])


def _alike(first: Result, second: Result, size: float) -> bool:
    costs = first.cost, second.cost
    return abs(costs[0] - costs[1]) <= 1e-8 * min(costs) + (1e-8 * size) ** 2


def _ranked(results: Sequence[Result], size: float) -> list[int]:
    """By cost. Round-off does not decide: among equals, the earlier start wins."""
    order = sorted(range(len(results)), key=lambda index: results[index].cost)
    best = [index for index in sorted(order) if _alike(results[index], results[order[0]], size)]
    return list(dict.fromkeys([*best, *order]))


def _distinct(results: Sequence[Result], order: list[int], size: float) -> list[int]:
    kept: list[int] = []
    for index in order:
        if not any(_alike(results[index], results[other], size) for other in kept):
            kept.append(index)
    return kept
