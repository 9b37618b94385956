"""hyperbar fit"""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from hyperbar.cli.console import Outcome, console, warn
from hyperbar.cli.options import AsJson, Method, Out
from hyperbar.errors import InputError

_DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsb", ".xls", ".ods"}

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="A fit file in TOML, or data files.")
]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model", metavar="NAME", help="For data files. Repeat it, or give 'all', to rank models."
    ),
]
Modes = Annotated[
    list[str] | None,
    typer.Option(
        "--mode",
        metavar="MODE",
        help="For data files, once or once for each: uniaxial, uniaxial-compression, equibiaxial, "
        "pure-shear, simple-shear, biaxial, confined-compression, volumetric, shear-fs and the "
        "five other shears of a tissue, relaxation-modulus, or dma.",
    ),
]
Keys = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="For data files: any key of a fit file, as in --set columns.nominal_stress=2.",
    ),
]


def fit(
    files: Files,
    model: Models = None,
    mode: Modes = None,
    keys: Keys = None,
    method: Method = None,
    out: Out = Path("results"),
    as_json: AsJson = False,
) -> Outcome:
    """Fit a material to test data with cgn-damped (the default), cgn or gn."""
    from hyperbar.api import inverse
    from hyperbar.report.fit_tables import fit_report

    def progress(iterate: Any) -> None:
        console(stderr=True).print(f"iteration {iterate.iteration}: cost {iterate.cost:.6g}")

    suffixes = {file.suffix.lower() for file in files}
    is_data = suffixes & _DATA_SUFFIXES or len(files) > 1
    if model or mode or keys or is_data:
        tables = _tables(files, model or [], mode or [], keys or [])
        try:
            result = inverse.fit(tables, method, out)
        except InputError as error:
            message = str(error).removeprefix("input: ")
            names_a_key = " = " in message or "`" in message
            hint = "\nOn the command line, give a key as --set KEY=VALUE." * names_a_key
            raise InputError(message + hint) from None
    else:
        result = inverse.fit(files[0], method, out, on_iterate=progress)
    poor = result.errors_trusted is False
    for warning in result.warnings if poor else ():
        warn(warning)
    for part in fit_report(result):
        console().print(part)
    for warning in ["the fit is poor: see the warnings at the top."] if poor else result.warnings:
        warn(warning)
    if result.converged:
        message = f"The material is in {out / 'material.toml'}, the report in {out / 'fit.html'}."
        console().print(message, soft_wrap=True)
    else:
        message = f"not converged ({result.status}). {result.advice}"
        console(stderr=True).print(message, style="red", soft_wrap=True)
    return Outcome(result.summary(), result.converged)


def _tables(files: list[Path], models: list[str], modes: list[str], keys: list[str]) -> dict:
    """The fit file that the command line stands for."""
    from hyperbar.case.fit.schema import DataSpec, FittedSpec, OptionsSpec

    if any(file.suffix.lower() == ".toml" for file in files):
        raise InputError("give a fit file alone: --model, --mode and --set go with data files.")
    if not models or len(modes) not in (1, len(files)):
        raise InputError(
            "data files need --model, and --mode once or once for each, as in: "
            "hyperbar fit data.csv --model yeoh --mode uniaxial"
        )
    data: dict[str, Any] = {}
    tables: dict[str, Any] = {"material": {"model": models}, "fit": {}}
    for entry in keys:
        key, equals, text = (part.strip() for part in entry.partition("="))
        head, _, rest = key.removeprefix("fit.").partition(".")
        if not equals:
            raise InputError(f"--set {entry}: write KEY=VALUE, as in --set sheet=2.")
        if head in OptionsSpec.model_fields:
            table = tables["fit"]
        else:
            # Any other name is a parameter, unless its value shows that it is a misspelt key.
            is_number = not rest and isinstance(_value(text), int | float)
            is_parameter = is_number or (head in FittedSpec.model_fields and head != "model")
            table = (
                tables["material"] if is_parameter and head not in DataSpec.model_fields else data
            )
        known = table.get(head)
        siblings = known if isinstance(known, dict) else {}
        table[head] = {**siblings, rest: _value(text)} if rest else _value(text)
    pairs = zip(files, modes * len(files), strict=False)
    return tables | {"data": [{**data, "file": str(file), "mode": mode} for file, mode in pairs]}


def _value(text: str) -> Any:
    """As in TOML, but text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
