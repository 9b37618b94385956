"""A deck as the files of a case."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hyperbar.errors import InputError, located
from hyperbar.files import check_readable
from hyperbar.importers.abaqus import deck as abaqus
from hyperbar.importers.abaqus.test_data import Fitter
from hyperbar.importers.case_text import case_text
from hyperbar.importers.febio import deck as febio
from hyperbar.importers.mesh_file import write_mesh
from hyperbar.importers.model import Model
from hyperbar.importers.tables import case_tables
from hyperbar.mesh.contents import Points
from hyperbar.runtime import limits

MESH_FILE = "mesh.inp"

_OUR_ELEMENT = (
    "hyperbar's quadratic element replaces the deck's. On a coarse mesh of linear elements the "
    "answer therefore differs, and is most often the better one."
)
_EXACT_CONTACT = (
    "its contacts and ties are enforced exactly, so penalties are passed over. A soft penalty lets "
    "parts sink into each other in the deck's own program, and not here."
)


@dataclass(frozen=True)
class Translation:
    """All but the mesh, which is large."""

    case: str
    surfaces: dict[str, str]
    """The text of each tool's file, by its name."""
    notes: list[str]
    warnings: list[str]
    if_overlapping: list[str]

    def write_surfaces(self, folder: Path) -> None:
        for name, text in self.surfaces.items():
            (folder / name).write_text(text, encoding="ascii")


def translate(path: Path, folder: Path, fit: Fitter) -> Translation:
    """It writes the mesh into `folder`."""
    check_readable(path, limits.MAX_MESH_BYTES)
    with located(path):
        try:
            with np.errstate(invalid="raise", over="raise", divide="raise"):
                model = (
                    febio.read(path) if path.suffix.lower() == ".feb" else abaqus.read(path, fit)
                )
                tables = case_tables(model, MESH_FILE)
        except (FloatingPointError, OverflowError) as error:
            raise InputError(
                f"holds a number that is too large, or points that coincide ({error}). Check its "
                "nodes, axes and loads."
            ) from None
    write_mesh(folder / MESH_FILE, model.body, model.mesh.get("hypothesis"))
    notes, warnings = _notes(model), list(dict.fromkeys(model.findings.warnings))
    doubts = model.findings.if_overlapping
    remarks = [
        *(f"Note: {each}" for each in notes + doubts),
        *(f"Warning: {each}" for each in warnings),
    ]
    return Translation(
        case_text(tables, [f"Imported from {path.name}.", *remarks]),
        {name: _stl(corners) for name, corners in model.surfaces.items()},
        *([f"{path.name}: {each}" for each in own] for own in (notes, warnings, doubts)),
    )


def _notes(model: Model) -> list[str]:
    touches = bool(model.contacts or model.ties) or model.general_friction is not None
    return [_OUR_ELEMENT, *[_EXACT_CONTACT] * touches, *model.findings.all_notes()]


def _stl(corners: Points) -> str:
    """As text, since the binary form would round the corners to single precision."""
    facet = (
        "facet normal 0 0 0\nouter loop\n" + "vertex {!r} {!r} {!r}\n" * 3 + "endloop\nendfacet\n"
    )
    facets = "".join(facet.format(*each) for each in corners.reshape(-1, 9).tolist())
    return f"solid tool\n{facets}endsolid tool\n"
