"""The helper that makes a failed solve fail its test, and that no test goes round it."""

import re
from pathlib import Path

import pytest
from forward_samples import LINEAR, bar
from solving import fail_to_solve, solve

TESTS = Path(__file__).parent
# On the text, so that it sees into the scripts that tests hold as strings.
DIRECT = re.compile(
    r"\b(?:hyperbar|api|forward)\.solve(?:_timed)?\b"
    r"|\bfrom hyperbar[\w.]* import (?:\([^)]*|[^\n;(]*)\bsolve(?:_timed)?\b"
    r"|\bgetattr\(\s*hyperbar\s*,"
    r"|\bhyperbar as \w+$",
    re.MULTILINE,
)
EXEMPT = {
    "solving.py": "is the helper",
    "test_solving.py": "holds samples of what it looks for",
}


def test_no_test_solves_without_the_helper():
    found = {
        path.relative_to(TESTS).as_posix(): calls
        for path in TESTS.rglob("*.py")
        if (calls := DIRECT.findall(path.read_text(encoding="utf-8")))
    }
    assert found.keys() >= EXEMPT.keys()
    direct = {name: calls for name, calls in found.items() if name not in EXEMPT}
    assert not direct, "Use solve or fail_to_solve from tests/solving.py."


@pytest.mark.parametrize(
    ("text", "is_direct"),
    [
        ("hyperbar.solve(case)", True),
        ("known.hertz(hyperbar.solve)", True),
        ("from hyperbar import load, solve", True),
        ("from hyperbar.api.forward import (\n    compare,\n    solve,\n)", True),
        ("getattr(hyperbar, name)(case)", True),
        ("import hyperbar as hb\n", True),
        ("from hyperbar.solvers.result import SolveStatus\nsolve(case)", False),
        ("hyperbar.NonlinearProblem(F, u).solve()", False),
    ],
)
def test_the_scan_knows_a_direct_solve(text, is_direct):
    assert bool(DIRECT.search(text)) is is_direct


def test_the_wrong_outcome_fails_and_says_why():
    crushed = bar(LINEAR, 0.0, -150.0)
    advice = fail_to_solve(crushed, "newton").advice
    with pytest.raises(AssertionError, match=f"inverted-cell.*{re.escape(advice)}"):
        solve(crushed, "newton")
    with pytest.raises(AssertionError, match="expected a failure"):
        fail_to_solve(bar())
