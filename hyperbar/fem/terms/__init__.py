"""The terms of the equilibrium equations, beside the solid's own."""

from collections.abc import Callable, Iterable

from hyperbar.fem.terms.base import Term
from hyperbar.fem.terms.dead_load import dead_loads
from hyperbar.fem.terms.follower_pressure import follower_pressures
from hyperbar.fem.terms.site import Site
from hyperbar.fem.terms.supports import supports

KINDS: tuple[Callable[[Site], Iterable[Term]], ...] = (supports, dead_loads, follower_pressures)
"""Each gives the terms of its kind that a problem asks for."""
