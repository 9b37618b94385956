"""The terms of the equilibrium equations, beside the solid's own."""

from collections.abc import Callable, Iterable

from hyperbar.fem.contact.term import contacts
from hyperbar.fem.terms.base import Term
from hyperbar.fem.terms.cavity import cavities
from hyperbar.fem.terms.dead_load import dead_loads
from hyperbar.fem.terms.fibres import fibres
from hyperbar.fem.terms.follower_pressure import follower_pressures
from hyperbar.fem.terms.rigid_face import rigid_faces
from hyperbar.fem.terms.site import Site
from hyperbar.fem.terms.slide import slides
from hyperbar.fem.terms.spring import springs
from hyperbar.fem.terms.supports import supports

KINDS: tuple[Callable[[Site], Iterable[Term]], ...] = (
    supports,
    slides,
    springs,
    rigid_faces,
    dead_loads,
    follower_pressures,
    cavities,
    contacts,
    fibres,
)
"""Each gives the terms of its kind that a problem asks for."""
