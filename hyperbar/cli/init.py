"""hyperbar init"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hyperbar.cli.console import console
from hyperbar.cli.schema import KINDS
from hyperbar.errors import InputError

_EXAMPLES = Path(__file__).parents[1] / "examples"
_FIRST_STEPS = (("solve", "block.toml"), ("fit", "fit.toml"), ("compare", "bar.toml"))


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
) -> None:
    """Write example files to start from: a block, a fit and a bar."""
    from mpi4py import MPI

    from hyperbar.runtime.parallel import on_root

    names = on_root(MPI.COMM_WORLD, lambda: _copy_examples(folder))
    lines = [f"Wrote {', '.join(names)}. Try:"]
    for command, name in _FIRST_STEPS:
        path = folder / name
        path = path.absolute() if str(path).startswith("-") else path
        lines.append(f"  hyperbar {command} {shlex.quote(str(path))}")
    console().print("\n".join(lines), soft_wrap=True)


def _copy_examples(folder: Path) -> list[str]:
    from hyperbar.case.json_schema import json_schema
    from hyperbar.report.records import to_json

    examples = {path.name: path.read_bytes() for path in sorted(_EXAMPLES.iterdir())}
    examples |= {f"{kind}.schema.json": to_json(json_schema(kind)).encode() for kind in KINDS}
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in examples.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(
            f"{error.filename or folder}: {error.strerror}. Nothing was written. "
            "Name a new folder: hyperbar init DIR."
        ) from None
    return list(examples)
