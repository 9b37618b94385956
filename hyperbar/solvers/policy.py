"""The thresholds that steer a solve, each with its reason."""

import math
from dataclasses import dataclass


@dataclass
class LocalStepPolicy:
    """The local step of `enr-point`, and its hand-over to `enr-line`."""

    trust_radius: float = 0.8  # strain, or radians, over which one linearisation is still a guide
    tolerance: float = 0.02  # on a point's stress; the next linear solve mends the rest
    most_trials: int = 30  # enough for bisection alone
    linear_below: float = 1e-3  # over less strain a stress-strain curve is as good as straight
    far: float = 0.5  # a shorter first step shows that several will be needed
    membrane: float = 0.1  # a shorter one asks for over a whole turn, so bending cannot bear it
    line_keeps_up: float = 0.7  # a line search that goes this share as far is the safer guide,
    line_has_room: float = 0.4  # unless its limit on strain holds it to less than this share
    most_setbacks: int = 2  # one predicted move that fails to shrink is common, and two are not
    worst_restart: float = 30.0  # times the first residual; `enr-line` is lost from a worse state
    least_lean: float = 5e-3  # radians; less may be the mesh's own lack of symmetry
    slender: float = 0.3  # a move with less strain than this share of its rotation is buckling
    reversal: float = 0.7  # radians, just inside the trust radius
    most_reversals: int = 5  # these turn a column past any angle that it can reach
    cuts_to_reverse: int = 5  # after so many cuts the unstable branch is the only one nearby


@dataclass
class DampingPolicy:
    """Springs on the points of cells that fold. Their moduli are shares of the shear modulus."""

    few: float = 0.05  # of the volume; if more leaves the trust radius, the load is the cause
    outlying: float = 2.5  # times the mean move; up to this, a cell only goes with the body
    first: float = 10.0  # the stress at a fold is some times the modulus, and must not win
    firmest: float = 100.0  # firmer springs only move the fold to the next cells
    strides: tuple[float, float] = (0.65, 0.22)  # the moves that they aim at: first, and least
    caution: float = 0.75  # on that move after each setback, since a deep fold must go slowly
    change: float = 4.0  # of a spring in one iteration, since its move tells its need only roughly
    wrong: float = 5.0  # times the first residual; with more, it is no fold that sets a solve back
    least: float = 0.02  # a weaker spring does nothing but slow the last iterations


@dataclass
class LineSearchPolicy:
    """The search of `enr-line` along a Newton direction."""

    largest_strain: float = 0.6  # at any point; below 1, no cell can invert
    tolerance: float = 0.5  # a new tangent gains more than a closer search does
    most_trials: int = 40  # enough for bisection alone
    farthest: float = 4.0  # Newton steps; stiffening materials fall short by about so much
    turning: float = 0.2  # a step with less strain than this share of its gradient is a rotation
    restores_below: float = 1.0  # any shorter step leaves part of a constraint's violation


@dataclass
class ForcingPolicy:
    """The relative residuals that are asked of an iterative linear solver."""

    roughest: float = 2e-2  # far from the root, the linearisation is no better than this
    finest: float = 1e-4  # near it, accelerated sub-steps find further digits more cheaply
    many_unknowns: int = 110_000  # beyond this a small residual hides large errors in a few cells
    for_many: float = 0.1  # the least factor for that; more digits then save no iteration
    dragged: float = 0.1  # a moved support loads the cells beside it far more than the answer will
    line: tuple[float, float] = (1e-3, 1e-2)  # a line search needs a truer direction
    substep: float = 0.03  # an old tangent is no better than this
    estimate: float = 0.3  # an estimate of the error needs less than one digit
    compliance: float = 0.05  # the check for snaps only compares stiffnesses


@dataclass
class AccelerationPolicy:
    """Anderson's sub-steps on the factors of an old tangent."""

    depth: int = 20  # older iterates are all but linearly dependent
    inexact_depth: int = 6  # rough corrections gain nothing from more, and large models lack room
    most_substeps: int = 60  # twice the cost of a tangent
    tangent_cost: int = 30  # in sub-steps; fixed, so that runs repeat on any machine
    within: float = 0.5  # after a point has moved further, the factors are too stale
    within_inexact: float = 0.25  # iterative sub-steps are dearer, and pay only nearer the root,
    near: float = 1e-2  # which for `enr-line` is this share of the first residual
    inexact_gain: float = 0.55  # each costs under half an iteration, and must gain as much
    least_gain: float = 0.7  # over three sub-steps; with less, the iteration has stalled
    tiny: float = 1e-3  # a step below this share of a cell cannot invert it
    hopeless: float = 10.0  # a residual that grows so much will not come back
    adopted: tuple[float, float] = (1e-3, 0.1)  # residual and error that beat the points' own state


@dataclass
class GivingUpPolicy:
    """When an attempt at one load ends, so that a load that cannot be reached is soon reported."""

    most_iterations: int = 30  # past this, two smaller increments are the quicker way
    gain: float = 0.25  # an iteration that leaves more of the least residual so far is slow
    slow_at_first: int = 14  # so many slow ones are usual for stiffening tissue at full load
    # After a cut, by increment over load: a small one with a root nearby converges at once.
    slow_after_a_cut: tuple[tuple[float, int], ...] = ((1 / 6, 5), (1 / 24, 3), (0.0, 2))
    slow_when_damped: float = 0.25  # a deep fold takes about four times as many to settle
    slow_in_contact: int = 7  # steps no shorter than before; the active set needs a few to settle
    wild: float = 0.15  # strain holds a step to less only if the tangent is all but singular
    repeated: float = 0.005  # a step so like the last but one shows that two guesses take turns
    slow_per_stall: int = 3  # for either of those, so that two all but end an attempt with contact
    close: float = 2e-3  # past a limit of the body, the residual stays above this share
    most_retries: int = 3  # of a step from a poor active set; more would only cycle
    near_root: float = 0.01  # below this share of the first residual, progress is worth keeping
    warm_iterations: int = 12  # a warm start that needs more was not warm


@dataclass
class ContactPolicy:
    """Contact and its active set. Lengths are shares of a cell."""

    compliance: float = 1e-9  # of a contact over its cell's; two that say the same then share
    edge_compliance: float = 1e-4  # more for a sharp edge, so that its faces bear a flat contact
    sharp: float = math.radians(30)  # facets of a curve meet at less than this
    split: float = math.radians(60)  # at a blunter edge, two multipliers would do the same work
    sliver: float = 0.2  # a multiplier with less of its area opposite anything starts to give way,
    sliver_compliance: float = 0.02  # until it is this soft
    near: float = 3.0  # the matrix has room for contacts so far off, which saves analysing it anew
    softer_first: float = 0.3  # the power of a modulus that counts as coarseness; see `body.py`
    sight: float = 1.5  # faces look so far ahead for others; a longer step is cut where they meet
    wall: float = 0.7  # of a cell's height; a face that seems deeper is the far side of a wall
    deepest_fit: float = 0.8  # of that depth at rest; the overlap beside it may be out of sight
    sinking: float = 0.45  # of that depth in one iteration, so that two such stay within it
    softness: float = (
        0.3  # of the minimum of a gap; with less, a slide over cells takes short steps
    )
    grazing: tuple[float, float] = (0.05, 0.4)  # cosines at which faces begin to face each other
    facing: float = 0.2  # the cosine from which a face is turned towards a tool
    slight: float = 1e-10  # of the largest multiplier; less is below the solver's tolerance
    tether: float = 2e-6  # of the body's stiffness; it leaves a floating part ten digits
    progress: float = 0.1  # of its last step; a guess that returns with a shorter one is no cycle
    bumps: float = 2.0  # of force over size; in the tangent, once guesses cycle on a bumpy roll
    drift: float = 1e-5  # of the load; a mesh pushes a free slide so hard, and any friction is more
    drifting_steps: int = 2  # that fail to halve such a residual; one may be a change of guess
    backslide: float = 0.5  # against the friction in one iteration; a floating part has no bound
    neutral: float = 0.05  # of force over size; a mesh's bumps make a free roll no more unstable
    largest_turn: float = math.radians(45)  # of a tool in an increment; a slip is along a chord
    trust_radius: float = 0.45  # contact sees the surface itself, which a longer step distorts
    # Of the greatest depth, after a very short step and a long one. The first comes from a body
    # that gives way at a touch, and the second is the zone of Hertz's contact.
    deepest_first: tuple[float, float] = (0.95, 0.5)
    deepest_slope: float = 0.6  # by the step's length, from the one to the other
    shallow: float = 0.3  # of the largest multiplier; depths below it push nothing else clear
    least_snap: float = 1e-3  # of a stage; a limit before it is a free slide up to the next wall
    few: int = 1  # so many may close without spoiling a step
    harmless: float = 0.2  # a shorter step crushes no cell, however poor its guess
    touching: float = 1e-4  # rounded coordinates leave a gap of this size
    mismatch: float = 0.02  # two meshes of one curved face overlap so much, which is no press fit
    deepest: float = 0.5  # into a tool in one iteration; from deeper, the way out is unclear
    foresight: float = 2.0  # nodes within so many steps of a tool are taken on, which saves steps
    most_increments: int = 10  # a small tool's long travel forces no more, or nothing would be fast


@dataclass
class RelaxationPolicy:
    """Damped steps to the next equilibrium. A firmness is a share of the body's stiffness."""

    longest: float = 1 / 8  # of a stage; a longer increment that fails is better cut
    first: float = 0.1  # firm enough for most jerks, and too weak to distort the surface
    firmest: float = 1000.0  # the fold of a single cell needs springs far firmer than the body
    change: float = 6.0  # of the firmness or of the step at once; the secant is a rough guide
    firming: float = 3.0  # after a failure;
    easing: float = 0.7  # and for each step after that, as the weaker ones would fail again
    stride: float = 0.7  # of a cell; contact is found in a few iterations over so much
    at_rest: float = 2.0  # a body so much stiffer than its springs no longer needs them
    tolerance: float = 1e-6  # the force that drives a jerk may start at little more
    iterations: int = 8  # for one step; firmer springs are the quicker way after that
    budget: int = 400  # iterations in all; a fold or a collapse takes about 300


@dataclass
class IncrementPolicy:
    """The size of load increments."""

    first_cut: int = 8  # a small increment takes one or two iterations, and a failure many more
    later_cuts: tuple[int, int] = (2, 4)  # after a success, and after a failure, which says more
    smallest: float = 2.0**-30  # finds a load that is given in the wrong units
    resolution: float = 1 / 256  # of the load reached: how closely a limit is located
    budget: int = 50  # iterations for one stop, past which few problems are still solved;
    contact_budget: int = 100  # finding the contact takes more,
    contact_legs: int = 8  # and each such part of a stage has it anew, as a long slide needs
    creeping: float = 1 / 8  # past the budget, a failure this small is taken for a limit
    wanted: float = 4.0  # those shares are of so many accurate increments, if the load is more
    least_cuts: int = 2  # before a body is said to bear none of the load
    most_cuts: int = 40  # these two bound the work for one stop where there is no budget
    most_increments: int = 400
    largest_turn: float = 90.0  # degrees; a face's position does not tell which way round it came
    largest_growth: float = 0.4  # logarithmic strain; beyond it, the linearised volume misleads
    near_buckling: float = 0.6  # of the load; the way to a stable branch is short only near it


@dataclass
class AccuracyPolicy:
    """The error control of increments, for materials with a history and for friction."""

    stress: float = 8e-4  # left at the next stop; a few such add up to under 0.5 %
    passing_stress: float = 2e-2  # on the way there, which bears only on peaks of strain
    fading: float = 0.3  # of the time to that stop, since creep forgets more slowly than a hold
    least_stress: float = 0.1  # of the peak so far; a force that passes zero has no relative error
    least_strain: float = 1e-5  # the energy of a smaller one is too near its own round-off
    work: float = 5e-3  # of the dissipated energy, so that a thin loop has its area too,
    least_work: float = 0.1  # with this share of the stored energy, as nothing is lost at first
    drag: float = 0.01  # of the normal force; the difference of a pair is a few times its error
    rubbed_stress: float = 0.03  # the same, for the stress in the energy norm
    fresh_friction: float = 0.3  # of the normal force; less costs many increments and gains little
    friction_errors: tuple[float, float] = (0.08, 1.8)  # these double and halve an increment
    finest_rubbing: float = 1 / 64  # of a stage; an error that persists below this is a jerk
    least_contact: float = 0.5  # of its peak so far
    relaxation: float = 0.3  # of the peak stress in one increment, or creep could hide inside it
    most_halvings: int = 100  # to get below that; they span 30 decades, which no data do
    first: float = 0.25  # of a stage; a peak of strain could hide inside a longer first increment
    safety: float = 0.9  # on the predicted size, since a rejection wastes two increments
    change: tuple[float, float] = (0.2, 8.0)  # of the size at once; the estimate is asymptotic
    trend: float = 3.0  # the most that sizes are expected to go on growing, as they do in a hold
    finest: float = 2.0**-30  # of the load; an error that persists below this is a jump
    steady: float = 0.01  # the verdict covers disturbances over which the stress relaxes less
    past_a_snap: float = 0.02  # of the load; the jump is one increment, so it lands close by


@dataclass
class ArcLengthPolicy:
    """Following a curve of equilibria."""

    largest_increment: float = 0.1  # of the load, so that the curve can be drawn
    stride: float = 0.35  # of the longest safe step, which leaves room for the corrector
    largest_bend: float = math.radians(15)  # from chord to tangent; more may be another branch
    too_far: float = 0.3  # a correction of which less is safe comes from too long a step
    corner: float = 2.0**-7  # a step this short may bend by any angle, or pass a bifurcation
    shortest: float = 2.0**-14  # past this, the curve has ended
    endless: float = 16.0  # safe steps; a branch that runs so far without turning never arrives
    most_steps: int = 400  # bounds the work on a curve that closes on itself
    most_steps_of_a_snap: int = 80  # the same, where the user did not ask for the curve
    limit_accuracy: float = 1e-5  # of the load, since limit points are printed to six digits
    most_refinements: int = 8  # false position has gained five digits by then
    nudge: float = 1e-5  # most loads enter linearly, so differences are exact but for round-off
    suspect: float = 1.5  # a step so much more compliant than both neighbours may hide a snap
    least_jump: float = 1e-3  # of the displacement; less is no snap that anyone would notice
    most_switches: int = 6  # each leaves one unstable mode, and no more are sought at once


@dataclass
class SoftModePolicy:
    """Modes that cost next to nothing, and the search for a root along them."""

    gap: float = 3e-3  # of the next stiffness; Newton's method copes with a stiffer mode,
    gap_when_pushed: float = 5e-2  # but an added force may then lead to a crest of the valley
    gap_when_neutral: float = 1e-5  # a column has it only within 0.04 % of its buckling load
    noise: float = 2e-13  # of the diagonal; a residual at round-off leaves so much in an eigenvalue
    most: int = 6  # a shape turns about three axes at most, and weak springs add a few shifts
    sweeps: int = 3  # of inverse iteration; each gains the whole gap
    faded: float = 0.1  # of its peak; a larger added force makes soft modes of its own
    bias: float = 0.05  # among entries to pin, so that round-off never chooses between equals
    stride: float = 0.35  # of the longest safe step, as along a curve
    shortest: float = 1e-4  # of that step; a valley that needs less has ended
    most_steps: int = 60  # some twenty turn a shape to any angle, and bisection needs the rest


@dataclass
class BumpPolicy:
    """Telling the bumps of a mesh from a real instability, by a finite move along the mode."""

    reshaping: float = 0.3  # of the surface's motion; a mode with more along the normal is real
    shares: tuple[float, ...] = (1 / 16, 1 / 8, 1 / 4, 1 / 2)  # of a cell; a bump is no wider
    lasting: float = 0.4  # of the force that the mode's stiffness would give; a real one keeps it
    springs: float = 0.1  # of that stiffness; they hold a part that floats
    tolerance: float = 1e-7  # the force in question may be 1e-4 of that on the contact


@dataclass
class RefinementPolicy:
    """Meeting a tolerance on the readings by ever finer meshes."""

    least_reading: float = 0.1  # of the largest of its kind; a smaller one is judged against this
    least_stress: float = 0.5  # of the body's mean von Mises stress, likewise
    idle_pin: float = 1e-3  # of the largest force; a support that bears less only stops a drift
    minor_peak: float = 0.5  # of the von Mises peak; a smaller principal peak decides nothing
    near_peak: float = 0.9  # of it; on the next mesh the peak may lie in such cells
    gain: float = 1.5  # two meshes whose errors differ by less say little of the limit
    safety: float = 1.25  # on Richardson's estimate, as in Roache's grid convergence index
    rest: tuple[float, float] = (0.5, 3.0)  # of the last change; the gain is only an estimate
    scatter: tuple[float, float] = (0.35, 3.0)  # the same, for a stress at one place
    on_bricks: float = 3.0  # on a stress's estimate; their errors share a sign, so none cancel
    smooth: float = 0.015  # a stress with a smaller local error is not held to be singular
    rough_levels: int = 4  # a small contact zone is resolved within fewer meshes
    rough_refinement: float = 6.0  # and with less than this fall in the size of its cells
    aim: float = 0.7  # of the tolerance, so that the next mesh is likely to be the last
    order: float = 3.0  # of a force's error in the size of the cells; edges cost one of the four
    growth: tuple[float, float] = (2.0, 3.5)  # of the cells; with less, the early meshes cost most
    most_growth: float = 5.0  # with the cells for stresses; a coarse mesh misplaces them
    least_local: float = 0.6  # where a stress is open, its cells shrink at least to this
    while_open: float = -1.0  # octaves, for the cell with the largest error
    finest: float = 0.3  # of a cell's size, in one step
    crushed: float = 0.5  # as I₁ − 3; at 0.8 a free surface creases
    grading: float = 0.6  # of the distance; faster change makes badly shaped cells
    below_cap: float = 0.85  # of the cap, since the mesher comes only close to a count
    least_room: float = 1.4  # a mesh that is less fine than this tells nothing new
    rough_guess: float = 1.3  # of the volumes within a cell; from a rougher guess, rest is nearer
    most_meshes: int = 12  # doubling each time, this takes a thousand unknowns to the cap below
    most_unknowns: int = 2_000_000  # some minutes for one solve
    bytes_per_unknown: int = 5000  # the iterative solver's, with the mesh before it still in memory


@dataclass
class UnloadingPolicy:
    """The search for the unloaded shape. Misses are shares of the largest displacement."""

    tolerance: float = 1e-4  # far below the error of a mesh or a scan
    tolerance_in_a_fit: float = 1e-7  # its differences of 1e-4 keep three digits
    acceptable: float = 2e-3  # increments with friction or a history scatter by so much
    least_move: float = 1e-6  # of a cell; less is what the solver has left
    most_iterations: int = 40  # about four times what a tube, a sphere or a beam takes
    patience: int = 10  # iterations without a better shape
    setback: float = 2.0  # times the least miss; a trial that is worse has left the linear range
    below_limit: float = 0.4  # of the load that a shape bore; nearer, it bulges or buckles
    depth: int = 10  # of Anderson's method


REFINEMENT, UNLOADING = RefinementPolicy(), UnloadingPolicy()
SOFT_MODES, BUMPS, RELAXATION = SoftModePolicy(), BumpPolicy(), RelaxationPolicy()
DAMPING = DampingPolicy()
LOCAL_STEP, LINE_SEARCH, FORCING = LocalStepPolicy(), LineSearchPolicy(), ForcingPolicy()
ACCELERATION, GIVING_UP, ACCURACY = AccelerationPolicy(), GivingUpPolicy(), AccuracyPolicy()
CONTACT, INCREMENTS, ARC_LENGTH = ContactPolicy(), IncrementPolicy(), ArcLengthPolicy()
