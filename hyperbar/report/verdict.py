"""Sentences on how far a forward solution can be trusted."""

from collections.abc import Sequence

from hyperbar.fem.results.stability import UnstableMaterial


def stability_warnings(
    modes: int | None, materials: Sequence[UnstableMaterial], is_bar: bool
) -> list[str]:
    warnings = [_unstable_material(each, is_bar) for each in materials]
    if modes:
        cause = (
            "The unstable material is the likely cause."
            if materials
            else "A real body would buckle or snap away from it. Add a small sideways load, or "
            "follow the load path with [output] steps."
        )
        ways = "1 unstable mode" if modes == 1 else f"{modes} unstable modes"
        warnings.append(f"this equilibrium has {ways}, so there are others. {cause}")
    return warnings


def _unstable_material(found: UnstableMaterial, is_bar: bool) -> str:
    low, high = (f"{stretch:.3g}" for stretch in found.largest_stretch)
    effect = "A bar cannot show this; a 3D body would." if is_bar else "No solver can mend this."
    stretch = low if low == high else f"{low} to {high}"
    return (
        f"the material {found.model} is unstable in {100 * found.volume_share:.3g} % of the volume "
        f"of '{found.region}', where the largest stretch is {stretch}. {effect} Fit it again with "
        "data in more modes, or choose another model."
    )
