"""The end of `hyperbar --help`."""

import textwrap
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def epilog() -> str:
    # The library of materials would load NumPy and UFL, only to list these files.
    forms = next(each for each in (_PACKAGE / "forms", _PACKAGE.parent / "forms") if each.is_dir())
    names = sorted(path.stem.replace("_", "-") for path in forms.glob("[a-z]*.py"))
    models = f"Material models: {', '.join(names)}, or a form file of your own."
    return (
        f"\b\n{textwrap.fill(models, 76, break_on_hyphens=False)}\n\n"
        "Exit status: 0 done, 1 not converged, 2 bad input, 3 any other fault."
    )
