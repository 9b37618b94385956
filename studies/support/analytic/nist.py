"""NIST StRD nonlinear regression files: the model, data, starts and certified values."""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hyperbar.errors import InputError, located, unknown
from hyperbar.files import check_readable, unicode_encoding
from hyperbar.runtime.limits import MAX_CASE_BYTES

_FUNCTIONS = {"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "arctan": np.arctan}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
_CERTIFIED_DIGITS = 11


@dataclass(frozen=True)
class NistProblem:
    name: str
    formula: ast.expr  # model less response
    columns: dict[str, np.ndarray]
    starts: np.ndarray  # 2 × p
    certified: np.ndarray
    deviations: np.ndarray

    def residual(self, b: np.ndarray) -> np.ndarray:
        parameters = {f"b{index}": value for index, value in enumerate(b, start=1)}
        with np.errstate(all="ignore"):
            return _evaluate(self.formula, {"pi": np.pi, **self.columns, **parameters})

    def jacobian(self, b: np.ndarray) -> np.ndarray:
        """Exact to round-off, by the complex step."""
        steps = 1e-20 * np.where(b == 0, 1.0, abs(b))
        return self.residual(b[:, None, None] + 1j * np.diag(steps)[:, :, None]).imag.T / steps


def digits(found: np.ndarray, certified: np.ndarray) -> float:
    """Correct significant digits of the worst entry, from 0 to the 11 that NIST certifies."""
    error = np.max(np.nan_to_num(abs(found - certified) / abs(certified), nan=1.0))
    return float(abs(np.log10(np.clip(error, 10.0**-_CERTIFIED_DIGITS, 1.0))))


def read_nist(path: Path) -> NistProblem:
    check_readable(path, MAX_CASE_BYTES)
    raw = path.read_bytes()
    text = "\n".join(raw.decode(unicode_encoding(raw), errors="replace").splitlines())
    with located(path):
        try:
            return _parse(path.stem, text)
        except InputError:
            raise
        except (ValueError, SyntaxError, TypeError, RecursionError):
            raise InputError(
                "this is not a whole NIST StRD nonlinear regression file. Fetch it again."
            ) from None


def _parse(name: str, text: str) -> NistProblem:
    [(response, model)] = re.findall(r"^ *(y|log\[y\]) *=([^=]+?)\+ *e\s*$", text, re.MULTILINE)
    source = " ".join(f"({model}) - {response}".split()).replace("[", "(").replace("]", ")")
    table = [row.split() for row in re.findall(r"^ *b\d+ *=(.*)$", text, re.MULTILINE)]
    first, second, certified, deviations = np.array(table, dtype=float).T
    header, *rows = text.rpartition("\nData:")[2].strip().splitlines()
    data = np.array([row.split() for row in rows if row.strip()], dtype=float)
    [count] = re.findall(r"Number of Observations:\s*(\d+)", text)
    if len(data) != int(count):
        raise InputError(f"it has {len(data)} of its {count} observations. Fetch it again.")
    columns = dict(zip(header.split(), data.T, strict=True))
    formula = ast.parse(source, mode="eval").body
    problem = NistProblem(name, formula, columns, np.array([first, second]), certified, deviations)
    problem.residual(certified)  # refuses a formula that is more than arithmetic
    return problem


def _evaluate(node: ast.expr, names: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int(value) | float(value)):
            return np.float64(value)
        case ast.Name(id=name):
            if name not in names:
                raise InputError(unknown("name in the model", name, names))
            return names[name]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left, names), _evaluate(right, names))
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(operand, names))
        case ast.Call(ast.Name(id=name), [argument]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_evaluate(argument, names))
    raise InputError(f"'{ast.unparse(node)}' in the model is not arithmetic. Fetch the file again.")
