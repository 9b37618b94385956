"""Running a form file, with every fault in it reported by file and line."""

import inspect
import io
import sys
import tokenize
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from types import ModuleType
from typing import Any

import ufl
from ufl.core.expr import Expr

from hyperbar.errors import InputError
from hyperbar.files import check_readable, unicode_encoding
from hyperbar.materials.model import MaterialModel, material
from hyperbar.runtime.limits import MAX_CASE_BYTES

_UFL_ADVICE = (
    " Kinematics and parameters are UFL expressions: use ufl.exp, ufl.ln, ufl.sqrt and "
    "ufl.conditional in place of math, NumPy and `if`."
)


def read_form(path: Path, name: str) -> MaterialModel:
    check_readable(path, MAX_CASE_BYTES)
    module = ModuleType(f"hyperbar_form_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        with _faults_in(path):
            exec(compile(_source(path), path, "exec", dont_inherit=True), vars(module))
            model = _model_in(module)
    finally:
        sys.modules.pop(module.__name__, None)
    exports = {kind: _reporting(function, path) for kind, function in model.exports.items()}
    return replace(model, name=name, energy=_guarded(model, path), exports=exports)


def _source(path: Path) -> str:
    raw = path.read_bytes()
    encoding = unicode_encoding(raw)
    if encoding == "utf-8":
        first_lines = raw.decode("ascii", errors="replace").encode()
        encoding = tokenize.detect_encoding(io.BytesIO(first_lines).readline)[0]
    # A legacy code page is harmless in comments, and a syntax error with its line elsewhere.
    return raw.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")


def _model_in(module: ModuleType) -> MaterialModel:
    found = {key: value for key, value in vars(module).items() if not key.startswith("_")}
    declared = {key: value for key, value in found.items() if isinstance(value, MaterialModel)}
    plain = {
        key: value
        for key, value in found.items()
        if inspect.isfunction(value) and value.__module__ == module.__name__
    }
    candidates: dict[str, Any] = declared or plain
    if not candidates:
        raise InputError("no strain energy is defined. Write `def energy(d, mu): return ...`.")
    if len(candidates) > 1 and "energy" not in candidates:
        raise InputError(
            f"any of {', '.join(candidates)} could be the strain energy. Name it `energy`."
        )
    chosen = candidates.get("energy") or next(iter(candidates.values()))
    return chosen if declared else material(chosen)


def _guarded(model: MaterialModel, path: Path) -> Callable[..., Any]:
    def guarded(*arguments: object, **parameters: object) -> Any:
        with _faults_in(path, calling=True):
            result = model.energy(*arguments, **parameters)
            if not model.history:
                return _scalar(result)
            if not (isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], dict)):
                raise InputError("return the energy and a dict of the new variables: W, {...}.")
            return _scalar(result[0]), _new_variables(model, result[1])

    return guarded


def _scalar(energy: object) -> Expr:
    if not isinstance(energy, Expr) or energy.ufl_shape or energy.ufl_free_indices:
        kind = "a tensor" if isinstance(energy, Expr) else repr(energy)[:40]
        raise InputError(f"the energy must return one scalar UFL expression, not {kind}.")
    return energy


def _new_variables(model: MaterialModel, given: dict[str, Any]) -> dict[str, Expr]:
    if given.keys() != model.history.keys():
        raise InputError(
            f"return a new value for each of {', '.join(model.history)}, and no other."
        )
    new = {name: ufl.as_ufl(value) for name, value in given.items()}
    for name, first in model.history.items():
        if new[name].ufl_shape != first.shape:
            raise InputError(
                f"the new {name} has the shape {new[name].ufl_shape}, and its first value "
                f"{first.shape}. Make them agree."
            )
    return new


def _reporting(function: Callable[..., Any], path: Path) -> Callable[..., Any]:
    @wraps(function)
    def reporting(**values: object) -> Any:
        with _faults_in(path):
            return function(**values)

    return reporting


@contextmanager
def _faults_in(path: Path, calling: bool = False) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        text = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, text = [error.lineno], error.msg
        if not isinstance(error, InputError):
            text = f"{type(error).__name__}: {text.rstrip('.')}."
            if calling and isinstance(error, TypeError | ValueError):
                text += _UFL_ADVICE
            elif isinstance(error, AttributeError) and "'Kinematics'" in text:
                text += " It has I1, I2, J, I4, I5, I8, F, C, fibres, isochoric and stretch_sum."
            elif calling and isinstance(error, IndexError):
                text += " I4 has one entry for each fibre, in an energy declared with fibred=True."
        place = f"{path}, line {lines[-1]}" if lines and lines[-1] else path
        raise InputError(f"{place}: {text}") from None
