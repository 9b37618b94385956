"""Reasons to doubt a state that is in equilibrium."""

from collections.abc import Sequence

from hyperbar.fem.results.nodal_stress import ErrorEstimate
from hyperbar.fem.results.penetration import Penetration

COARSE = 0.25
"""The estimated error from which a mesh is called too coarse; see docs/stress.md."""


def penetration_warning(found: Penetration, load_factor: float) -> str:
    return (
        f"the body passes through itself by load factor {load_factor:.4g}: the points "
        f"({place(found.first)}) and ({place(found.second)}) of the undeformed body have come to "
        "the same place. Contact between parts of the body is not modelled, so the answer is not "
        "physical from there on. Lower the load, or hold the faces apart."
    )


def coarse_mesh_warnings(error: ErrorEstimate) -> list[str]:
    warning = (
        f"the mesh is too coarse: the stress is uncertain by about {100 * error.share:.0f} %, and "
        "forces and displacements are doubtful too. Refine it, first near "
        f"({place(error.worst_at)}). The field stress_error shows where else."
    )
    return [warning] if error.share > COARSE else []


def place(point: Sequence[float]) -> str:
    noise = 1e-9 * max(map(abs, point), default=0.0)
    return ", ".join(f"{value:.5g}" if abs(value) > noise else "0" for value in point)
