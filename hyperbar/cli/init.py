"""hyperbar init"""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from hyperbar.cli.console import console
from hyperbar.cli.schema import KINDS
from hyperbar.errors import InputError

_EXAMPLES = Path(__file__).parents[1] / "examples"
_FIRST_STEPS = (("solve", "block.toml"), ("fit", "fit.toml"), ("compare", "bar.toml"))
GALLERY = {
    "bar": "solve",
    "mount": "solve",
    "o-ring": "solve",
    "seal": "solve",
    "bellows": "solve",
    "balloon": "solve",
    "actuator": "solve",
    "artery": "solve",
    "ventricle": "solve",
    "indentation": "fit",
}
"""Each example, and the command that runs its NAME.toml."""
_HELP = (
    f"An example of the gallery, written to a folder of its name: {', '.join(GALLERY)}. "
    "Anything else is a folder for a block, a fit and a bar."
)


def init(name: Annotated[str, typer.Argument(metavar="[NAME | DIR]", help=_HELP)] = ".") -> None:
    """Write examples to start from: a block, a fit and a bar, or a part from the gallery."""
    from mpi4py import MPI

    from hyperbar.runtime.parallel import on_root

    folder = Path(name)
    names = on_root(MPI.COMM_WORLD, lambda: _copy(_sources(name), folder))
    lines = [f"Wrote {', '.join(names)}. Try:"]
    for command, file in [(GALLERY[name], f"{name}.toml")] if name in GALLERY else _FIRST_STEPS:
        path = folder / file
        path = path.absolute() if str(path).startswith("-") else path
        lines.append(f"  hyperbar {command} {shlex.quote(str(path))}")
    if name not in GALLERY:
        lines.append(f"For a real part, give init one of these names: {', '.join(GALLERY)}.")
    console().print("\n".join(lines), soft_wrap=True)


def _sources(name: str) -> list[Path]:
    if name not in GALLERY:
        return sorted(path for path in _EXAMPLES.iterdir() if path.is_file())
    if name == "bar":
        return [_EXAMPLES / "bar.toml"]
    files = sorted((_EXAMPLES / name).iterdir())
    cases = [tomllib.loads(path.read_text("utf-8")) for path in files if path.suffix == ".toml"]
    # A wheel holds the meshes inside the package, and a checkout beside it.
    packaged = _EXAMPLES / "meshes"
    meshes = packaged if packaged.is_dir() else _EXAMPLES.parents[1] / "meshes"
    return files + [meshes / file for case in cases if (file := case.get("mesh", {}).get("file"))]


def _copy(sources: list[Path], folder: Path) -> list[str]:
    from hyperbar.case.json_schema import json_schema
    from hyperbar.report.records import to_json

    examples = {path.name: path.read_bytes() for path in sources}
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
            "Name a new folder, as in hyperbar init DIR, or run this in another one."
        ) from None
    return list(examples)
