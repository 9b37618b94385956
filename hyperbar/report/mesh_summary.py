"""A mesh's contents, for people."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from hyperbar.mesh.survey import Entry, Survey


def mesh_summary(name: str, survey: Survey) -> Iterator[RenderableType]:
    order = "first" if survey.order == 1 else "second"
    size, side = ("volume", "area or length") if survey.dimension == 3 else ("area", "length")
    yield Text(
        f"{name}: {survey.cells:,} {survey.cell_type} cells of {order} order, "
        f"{survey.vertices:,} vertices, {size} {survey.volume:.6g}\n"
        f"bounds: {', '.join(map('{} {}'.format, 'xyz', _ranges(survey.bounds)))}"
    )
    if survey.dimension == 2:
        choice = survey.hypothesis or 'plane-strain", "plane-stress" or "axisymmetric'
        source = ", going by its element types" if survey.hypothesis else ""
        yield Text(f'It is a 2D mesh, for hypothesis = "{choice}" in [mesh]{source}.')
    if survey.vectors:
        yield Text(_printable(f"vector arrays: {', '.join(survey.vectors)}"))
    if survey.regions:
        yield _table("region", size, survey.regions, survey.dimension)
    yield _table("boundary", side, survey.boundaries, survey.dimension)
    for entry in (*survey.regions, *survey.boundaries):
        if entry.fault:
            yield Text(_printable(entry.fault))
    for note in survey.notes:
        yield Text(_printable(f"note: {note}"))
    for warning in survey.warnings:
        yield Text(_printable(f"warning: {warning}"), style="yellow")


def _table(role: str, measure: str, entries: Sequence[Entry], dimension: int) -> Table:
    table = Table(box=None, pad_edge=False, title=" ")
    for heading in (role, "number", "holds", measure, *"xyz"[:dimension]):
        table.add_column(heading, overflow="fold")
    for entry in entries:
        cells = [
            _printable(entry.name or ""),
            "" if entry.number is None else str(entry.number),
            "unusable" if entry.fault else f"{entry.count:,} {entry.kind}",
            "" if entry.measure is None else f"{entry.measure:.6g}",
            *(_ranges(entry.bounds) if entry.bounds else ()),
        ]
        table.add_row(*map(Text, cells))
    return table


def _ranges(bounds: list[list[float]]) -> list[str]:
    noise = 1e-10 * max(abs(value) for end in bounds for value in end)
    ends = [[f"{value if abs(value) > noise else 0:.6g}" for value in end] for end in bounds]
    return [low if low == high else f"{low} to {high}" for low, high in zip(*ends, strict=True)]


def _printable(text: str) -> str:
    """Names come from the file, and must not steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
