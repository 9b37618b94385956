"""Decks of other programs: run as they are, or written as a case."""

import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from mpi4py import MPI

from hyperbar.case.forward.job import read_case
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.case.reading import Document, Source, document_of
from hyperbar.errors import InputError
from hyperbar.importers import is_deck
from hyperbar.report.folder import check_folder, publishing
from hyperbar.runtime.parallel import on_root, together

if TYPE_CHECKING:
    from hyperbar.importers.translation import Translation

CASE_FILE = "case.toml"


@contextmanager
def opened(source: Source, comm: MPI.Comm) -> Iterator[Document[CaseSpec]]:
    """A case, or the case that a deck stands for. Its files last as long as the block."""
    if not is_deck(source):
        yield read_case(source, comm)
        return
    path = Path(source)  # type: ignore[arg-type]
    # Each rank has a folder of its own, since they may share no disk. Only rank 0 reads a mesh.
    with together(comm):
        scratch = TemporaryDirectory(prefix="hyperbar-")
    with scratch as name:
        found = on_root(comm, lambda: _translated(path, Path(name)))
        with together(comm):
            found.write_surfaces(Path(name))
            document = _document(found, path, Path(name))
        try:
            yield document
        except InputError as error:
            raise InputError(str(error).replace(f"{name}/", "")) from None


def import_deck(
    deck: str | PathLike[str], out: str | PathLike[str], *, comm: MPI.Comm = MPI.COMM_WORLD
) -> "Translation":
    """Write a deck into the folder `out` as case.toml, with its mesh and its tools' surfaces."""
    if not is_deck(deck):
        raise InputError(
            f"{deck}: is no deck. Give an .inp file of Abaqus or CalculiX, or a .feb file."
        )

    def write() -> "Translation":
        with TemporaryDirectory(prefix="hyperbar-") as name:
            found = _translated(Path(deck), Path(name))
            _document(found, Path(deck), Path(name))
            found.write_surfaces(Path(name))
            (Path(name) / CASE_FILE).write_text(found.case, encoding="utf-8")
            files = sorted(Path(name).iterdir())
            check_folder(Path(out), [each.name for each in files])
            with publishing(Path(out), "import") as stage:
                for file in files:
                    shutil.move(file, stage)
        return found

    return on_root(comm, write)


def _translated(path: Path, folder: Path) -> "Translation":
    from hyperbar.importers.translation import translate

    def fitted(tables: dict) -> object:
        from hyperbar.api.inverse import fit

        return fit(tables, comm=MPI.COMM_SELF)

    return translate(path, folder, fitted)


def _document(found: "Translation", path: Path, folder: Path) -> Document[CaseSpec]:
    """From the very text that `import_deck` writes, so that both give one answer."""
    document = document_of(tomllib.loads(found.case), CaseSpec, str(path), folder)
    return replace(
        document, notes=found.notes, warnings=found.warnings, if_overlapping=found.if_overlapping
    )
