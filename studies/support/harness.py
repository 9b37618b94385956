"""What every study shares: options, sweeps over ranks, tables and figures.

All ranks call every method; rank 0 alone prints and writes.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import hyperbar  # noqa: F401  (pins BLAS to one thread before NumPy loads)

# isort: split
import numpy as np
from mpi4py import MPI
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from hyperbar.errors import InputError
from hyperbar.report.folder import check_folder
from hyperbar.report.records import write_csv
from hyperbar.runtime.parallel import on_root, share

type Row = Mapping[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_STYLE = {
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "savefig.dpi": 200,
    "text.parse_math": True,  # logarithmic axes need it
}
_SECONDS_BETWEEN_REPORTS = 5


@dataclass(frozen=True)
class Study:
    name: str
    quick: bool
    out: Path
    comm: MPI.Comm

    def say(self, text: str = "") -> None:
        if self.comm.rank == 0:
            print(text, flush=True)

    def skip(self, reason: str) -> NoReturn:
        self.say(f"{self.name}: skipped, because {reason}.")
        sys.exit(0)

    def reference_data(self, part: str) -> Path:
        """A file or folder of the public reference data; without the data the study is skipped."""
        folder = os.environ.get("HYPERBAR_REFERENCE_DATA")
        if not folder:
            self.skip("HYPERBAR_REFERENCE_DATA does not name the folder of public reference files")
        path = Path(folder) / part
        if not path.exists():
            raise InputError(f"{path}: not found. Check HYPERBAR_REFERENCE_DATA.")
        return path

    def sweep[S, T](self, label: str, work: Callable[[S], T], items: Sequence[S]) -> list[T]:
        """`work` on every item, shared among the ranks; each rank gets all results in order.

        `work` must not communicate (build meshes on COMM_SELF), and must take its random numbers
        from the item, as in `rng(seed)`, so that the ranks' number does not matter.
        """
        reported = time.monotonic()

        def progress(done: int) -> None:
            nonlocal reported
            reported = time.monotonic()
            if self.comm.rank == 0:
                print(f"{label}: {done}/{len(items)}", file=sys.stderr, flush=True)

        def tracked(index: int) -> T:
            if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
                progress(index)
            return work(items[index])

        results = share(self.comm, tracked, range(len(items)))
        progress(len(items))
        return results

    def write_csv(self, name: str, rows: Sequence[Row]) -> None:
        """Write `name`.csv, a column for each key. None and non-finite values are left empty."""
        keys = _keys(rows)
        cells = ([row.get(key) for key in keys] for row in rows)
        on_root(self.comm, lambda: write_csv(self.out / f"{name}.csv", keys, cells))

    def table(self, name: str, rows: Sequence[Row], title: str = "") -> None:
        """Write `name`.csv, and print the same rows."""
        self.write_csv(name, rows)
        if self.comm.rank == 0:
            table = Table(*(Column(Text(key)) for key in _keys(rows)), box=None)
            for row in rows:
                table.add_row(*(Text(_short(row.get(key))) for key in _keys(rows)))
            self.say(f"\n{title or name}")
            Console(width=200).print(table)

    def figure(
        self, name: str, draw: Callable[[Any], object], size: tuple[float, float] = (6.5, 4.0)
    ) -> None:
        """Write `name`.png: `draw` fills an empty Matplotlib figure of `size` inches."""

        def write() -> None:
            import matplotlib
            from matplotlib.figure import Figure

            with matplotlib.rc_context(_STYLE):
                figure = Figure(figsize=size)
                draw(figure)
                figure.savefig(self.out / f"{name}.png")

        on_root(self.comm, write)


def rng(*key: int) -> np.random.Generator:
    """Random numbers that depend on `key` alone."""
    return np.random.default_rng(key)


def run(main: Callable[[Study], object]) -> None:
    """Read the command line and run a study; its module's docstring is the help text."""
    module, comm = sys.modules[main.__module__], MPI.COMM_WORLD
    name = Path(str(module.__file__)).stem
    parser = argparse.ArgumentParser(description=module.__doc__)
    parser.add_argument("--quick", action="store_true", help="a coarse run of a few seconds")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results", name),
        metavar="DIR",
        help="folder for the tables and figures (default: %(default)s)",
    )
    options = parser.parse_args()
    study = Study(name, options.quick, options.out, comm)
    try:
        on_root(comm, lambda: check_folder(study.out, []))
        main(study)
    except InputError as error:
        if comm.rank == 0:
            print(f"{name}: {error}", file=sys.stderr)
        sys.exit(2)
    study.say(f"\nTables and figures are in {study.out}")


def _keys(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _short(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.7g}" if isinstance(value, float) else str(value)
