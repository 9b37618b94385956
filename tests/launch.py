"""Run the product as a user does: in its own process, alone or under mpirun."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent


def run(*command, ranks=1, timeout=600, **options):
    mpirun = shutil.which("mpirun", path=BIN) or "mpirun"
    launcher = [mpirun, "-n", str(ranks)] if ranks > 1 else []
    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.run(
        [*launcher, *map(str, command)], capture_output=True, text=True, timeout=timeout, **options
    )


def hyperbar(*arguments, **options):
    return run(BIN / "hyperbar", *arguments, **options)


def python(*arguments, **options):
    return run(sys.executable, *arguments, **options)


def script(*arguments, **options):
    """As `python`, for a script that imports the tests' helpers, such as `solving`."""
    path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    return python(*arguments, env=os.environ | {"PYTHONPATH": path}, **options)
