"""How long the increments of a material with a history may be.

They are taken in equal pairs. One increment over the same span, to the same deformation, leaves
another stress and another amount of work. The difference estimates the error, for no further solve.
"""

from hyperbar.analysis.observers import RunState
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.state import Snapshot
from hyperbar.solvers.policy import ACCURACY


def pair_error(model: DiscreteModel, run: RunState, start: Snapshot, stop: float) -> float:
    """Of the two increments that have led here from `start`, over what is allowed.

    A memory fades, so what counts most is the error that is left at the next `stop`. Collective.
    """
    state, memory = model.state, model.memory
    dt = state.loading.time(state.load_factor - start.load_factor)
    ends = model.variables(start.x), model.variables(state.x)
    coarse = memory.evolved(*ends, start.past.histories, dt)
    wait = state.loading.time(ACCURACY.fading * (stop - state.load_factor))
    found = memory.defects(ends[1], state.past.histories, coarse, wait)
    stress, energy = memory.sizes(ACCURACY.least_strain)
    stress = max(found.stress_size, ACCURACY.least_stress * run.peak_stress, stress)
    energy = found.dissipated + ACCURACY.least_work * found.stored + energy
    error = max(
        found.stress / stress / ACCURACY.passing_stress,
        found.lasting_stress / stress / ACCURACY.stress,
        found.work / energy / ACCURACY.work,
    )
    if error <= 1:
        run.peak_stress = max(run.peak_stress, found.stress_size)
    return error


def steady_span(model: DiscreteModel, span: float, share: float, least_stress: float) -> float:
    """The part of this `span` of the stage over which the stress would relax by less than that
    share of itself or of `least_stress`, if the body were held still. Collective."""
    state, memory = model.state, model.memory
    if not (memory.has_rate and state.loading.duration):
        return span
    variables = model.variables(state.x)
    least_stress = max(least_stress, memory.sizes(ACCURACY.least_strain)[0])
    for _ in range(ACCURACY.most_halvings):
        change, size = memory.relaxation(variables, state.past.histories, state.loading.time(span))
        if change <= share * max(size, least_stress):
            break
        span /= 2
    return span


def share_of_peak(model: DiscreteModel, peak_stress: float) -> float:
    """The present stress over the largest so far; 1 where there is no history. Collective."""
    if not peak_stress:
        return 1.0
    size = model.memory.relaxation(model.variables(model.x), model.state.past.histories, 0.0)[1]
    return min(1.0, size / peak_stress)
