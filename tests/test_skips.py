"""HYPERBAR_FAIL_ON_SKIP, in a pytest of its own."""

import os
import shutil
from pathlib import Path

import launch
import pytest

INSIDE = """
import pytest

@pytest.fixture
def tool():
    pytest.skip("in a fixture")

def test_fixture(tool): ...

@pytest.mark.skipif(True, reason="by a mark")
def test_mark(): ...

def test_body():
    pytest.skip("in the body")

@pytest.mark.xfail
def test_known_fault():
    assert False

def test_sound(): ...
"""
AT_COLLECTION = "import pytest\npytest.importorskip('absent', reason='at collection')\n"


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.parametrize(
    ("setting", "status", "summary"),
    [
        ("", 0, "1 passed, 4 skipped, 1 xfailed"),
        ("1", 1, "1 failed, 1 passed, 1 xfailed, 3 errors"),
    ],
    ids=["unset", "set"],
)
def test_skips_fail_only_on_request(tmp_path, workers, setting, status, summary):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_inside.py").write_text(INSIDE)
    (tmp_path / "test_module.py").write_text(AT_COLLECTION)
    environment = os.environ | {"HYPERBAR_FAIL_ON_SKIP": setting, "PYTEST_ADDOPTS": ""}
    options = ["-ra", "--numprocesses", workers, "--continue-on-collection-errors"]
    done = launch.python("-m", "pytest", *options, cwd=tmp_path, env=environment)
    assert (done.returncode, summary in done.stdout) == (status, True), done.stdout
    for reason in ("in a fixture", "by a mark", "in the body", "at collection"):
        assert reason in done.stdout
