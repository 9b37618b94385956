"""Faults in a real solve, on the files that `hyperbar init` writes."""

import json
import shutil
import signal
import subprocess
import sys

import pytest
from launch import BIN, ROOT, hyperbar
from read_results import read_xdmf

# Set only once MPI has started, since its shared memory counts as a file.
SMALL_DISK = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
"""
WAIT = """
import sys, time
print("loading", file=sys.stderr, flush=True)
for _ in range(600):
    time.sleep(0.1)
"""


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults") / "essai n° 1 [é]"
    assert hyperbar("init", folder).returncode == 0
    done = hyperbar("solve", folder / "bar.toml", "--out", folder / "results")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / solved.name)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def run_with_the_form(folder, code):
    (folder / "form.py").write_text((ROOT / "forms" / "veronda_westmann.py").read_text() + code)
    edit(folder / "bar.toml", "veronda-westmann", "form.py")


def test_the_examples_share_a_folder_with_an_awkward_name(folder):
    done = hyperbar("fit", folder / "fit.toml", "--out", folder / "results", "--json")
    assert json.loads(done.stdout)["parameters"] == pytest.approx({"mu": 0.6, "nu": 0.8}, rel=0.01)
    length = read_xdmf(folder / "results" / "solution.xdmf").sizes(warp="displacement").sum()
    assert length == pytest.approx(4.451, abs=1e-3)  # as in the thesis


def test_a_full_disk_leaves_earlier_results(folder):
    before = contents(folder / "results")
    edit(folder / "bar.toml", "cells = 5", "cells = 2000")
    run_with_the_form(folder, SMALL_DISK)
    done = hyperbar("solve", "bar.toml", cwd=folder)
    assert done.returncode == 3
    assert done.stderr.splitlines()[-1].startswith(
        "error: results: File too large. Free some space"
    )
    assert "Traceback" not in done.stderr
    assert contents(folder / "results") == before


def test_an_unwritable_folder_is_found_before_any_form_is_compiled(folder, monkeypatch):
    monkeypatch.setenv("HYPERBAR_CACHE_DIR", str(folder / "cache"))
    done = hyperbar("solve", "bar.toml", "--out", "bar.toml/results", cwd=folder, ranks=2)
    assert (done.returncode, done.stderr.count("cannot be written")) == (2, 1)
    assert not (folder / "cache").exists()


@pytest.mark.parametrize("launcher", [[], [BIN / "mpirun", "-n", "2"]], ids=["alone", "mpirun"])
def test_ctrl_c_leaves_earlier_results(folder, launcher):
    before = contents(folder / "results")
    run_with_the_form(folder, WAIT)
    with subprocess.Popen(
        [*launcher, sys.executable, "-m", "hyperbar", "solve", "bar.toml"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert "loading" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        messages = process.stderr.read()
    assert process.returncode == 130
    assert messages.replace("loading", "").strip() == "error: interrupted by SIGINT."
    assert contents(folder / "results") == before
