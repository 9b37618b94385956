"""What a deck says, in terms that are common to the programs that write decks."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.body import Body
from hyperbar.importers.findings import Findings
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.piecewise import Piecewise

type Table = dict[str, Any]
"""As in a case file."""
type Channel = tuple[str, int]
"""A key of the case file, such as "displacement", and a component of it."""
type Courses = list[Piecewise | None]
"""For each step, in that step's own time. None while a motion is free, or a load is absent."""

MOTIONS = ("displacement", "rotation")
NO_MEMBERS: Numbers = np.empty(0, np.int64)
ZERO = Piecewise.through([[0, 0]])


@dataclass(frozen=True)
class Step:
    name: str
    length: float
    """Its time, for curves."""
    duration: float | None
    """Its time for the materials, which is 0 if they have none to relax and None if all."""

    def ramp(self, start: float, end: float) -> Piecewise:
        return Piecewise.through([[0, start], [self.length, end]])

    def end_of(self, course: Piecewise) -> float:
        return float(course.after(np.array([self.length]))[0])


@dataclass(eq=False)
class Drive:
    """A boundary, a tool, a body force or a region's growth, with its values through time."""

    name: str
    place: str
    table: Table
    """All of it that does not change."""
    courses: dict[Channel, Courses] = field(default_factory=dict)
    kind: Literal["boundary", "tool", "body", "region"] = "boundary"
    gradual: set[tuple[Channel, int]] = field(default_factory=set)
    """With the step over which it comes to be held from where it is, or is let go."""
    relative: dict[Channel, int] = field(default_factory=dict)
    """With the step from whose start that course counts, at a place that only the solver knows."""
    curve: str = ""
    """What the deck calls a curve that it follows."""
    nodes: Numbers = field(default_factory=NO_MEMBERS.copy)
    """Those that it holds."""
    priorities: dict[tuple[int, int], float] = field(default_factory=dict)
    """By axis and step. Where supports share nodes, the higher one holds."""
    centre: Points | None = None
    """What it turns about."""
    engaged_in: int = 0


@dataclass(eq=False)
class RigidBody:
    drive: Drive
    """Its motions, forces and moments. The `nodes` are those of the body that are bonded to it."""
    elements: Numbers = field(default_factory=NO_MEMBERS.copy)
    shape: Table | Points | None = None
    """In place of elements: a tool's shape, or the corners of a surface's triangles."""


@dataclass(frozen=True)
class Side:
    """Of a contact or a tie."""

    name: str
    facets: Numbers
    """Of the deformable body."""
    rigid: tuple[RigidBody, ...] = ()
    is_outer: bool = True
    """None of its facets lies between two cells."""


@dataclass(frozen=True)
class Contact:
    name: str
    place: str
    sides: tuple[Side, Side]
    friction: float
    acts: list[bool]
    """By step."""


@dataclass
class Model:
    body: Body
    steps: list[Step]
    findings: Findings
    mesh: Table = field(default_factory=dict)
    regions: list[Table] = field(default_factory=list)
    supports: list[Drive] = field(default_factory=list)
    loads: list[Drive] = field(default_factory=list)
    rigid_bodies: list[RigidBody] = field(default_factory=list)
    contacts: list[Contact] = field(default_factory=list)
    general_friction: float | None = None
    """Given if every surface can touch every other."""
    ties: list[tuple[Table, int]] = field(default_factory=list)
    """Each with the step in which it begins."""
    surfaces: dict[str, Points] = field(default_factory=dict)
    """The triangles of tools, by the names of their files."""

    def courses(self, drive: Drive, channel: Channel) -> Courses:
        return drive.courses.setdefault(channel, [None] * len(self.steps))

    def place_before(self, drive: Drive, channel: Channel, step: int) -> float:
        """Where a motion that is to go on from there stands, in the terms of its own course."""
        if not step:
            return 0.0
        if course := self.courses(drive, channel)[step - 1]:
            return self.steps[step - 1].end_of(course)
        if channel[0] == "rotation" or {*drive.relative.values()} - {step}:
            raise InputError(
                "only a shift that was free can be held where it stands, and in only one step. "
                "Prescribe its value."
            )
        drive.relative[channel] = step
        drive.gradual.add((channel, step))
        return 0.0


def material_table(parts: list[Table], outer: Table) -> Table:
    is_plain = len(parts) == 1 and "coupled" not in parts[0]
    return (parts[0] if is_plain else {"parts": parts}) | outer
