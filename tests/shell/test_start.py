"""Starting up: imports in any order, Ctrl-C, and inside a Slurm allocation."""

import json
import os

import pytest
from forward_samples import as_toml, bar
from launch import BIN, ROOT, hyperbar, python, run

PMIX = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.1.0"}


def test_hyperbar_starts_no_mpi_and_yet_dolfinx_can_follow():
    done = python("-c", "import sys, hyperbar; assert 'mpi4py' not in sys.modules; import dolfinx")
    assert done.returncode == 0, done.stderr


def test_the_installed_hook_lets_dolfinx_come_first(tmp_path):
    (tmp_path / "a.pth").write_text((ROOT / "hyperbar/runtime/hyperbar_mpi_first.pth").read_text())
    done = python(
        "-c", f"import site; site.addsitedir({str(tmp_path)!r}); import dolfinx, hyperbar"
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("task", "status", "messages"), [("0", 0, 0), ("1", 2, 1)])
def test_only_slurms_first_task_runs_alone(tmp_path, task, status, messages):
    slurm = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": task, **PMIX}
    done = hyperbar("init", tmp_path, env=os.environ | slurm)
    assert (done.returncode, done.stderr.count("started 4 processes")) == (status, messages)
    assert any(tmp_path.iterdir()) == (status == 0)


def test_each_refused_task_of_slurm_answers_and_names_the_way_out(tmp_path):
    (tmp_path / "bar.toml").write_text(as_toml(bar()))
    slurm = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2", **PMIX}
    refused = hyperbar("solve", "bar.toml", "--json", cwd=tmp_path, env=slurm)
    assert refused.returncode == 2
    assert "set HYPERBAR_INDEPENDENT=1" in json.loads(refused.stdout)["error"]
    alone = slurm | {"HYPERBAR_INDEPENDENT": "1"}
    assert json.loads(hyperbar("solve", "bar.toml", "--json", cwd=tmp_path, env=alone).stdout)[
        "converged"
    ]


def test_independent_cases_under_a_launcher_that_could_join_them(tmp_path):
    for rank in (0, 1):
        case = bar({"model": "linear", "E": 1.0 + rank}, traction=1.0, body=0.0)
        (tmp_path / f"{rank}.toml").write_text(as_toml(case))
    each = f"{BIN}/hyperbar solve $PMI_RANK.toml --out $PMI_RANK --json > $PMI_RANK.json"
    alone = os.environ | {"HYPERBAR_INDEPENDENT": "1"}
    assert run("bash", "-c", each, ranks=2, cwd=tmp_path, env=alone, timeout=120).returncode == 0
    soft, stiff = (json.loads((tmp_path / f"{rank}.json").read_text()) for rank in (0, 1))
    tip = [record["mean_displacements"]["xmax"][0] for record in (soft, stiff)]
    assert tip[0] == pytest.approx(2 * tip[1]) != 0


INTERRUPTED_IMPORT = """
import os, signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name == sys.argv[-1]:
            os.kill(os.getpid(), signal.SIGINT)
sys.meta_path.insert(0, Finder())
from hyperbar.__main__ import main
sys.argv[1:] = "solve", "--json", sys.argv[-1]
main()
"""
INTERRUPTED_FINALISER = """
import os, signal, sys, time
from hyperbar.cli import app
from hyperbar.__main__ import main
class Dying:
    def __del__(self):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(1)
@app.command()
def wait(json: bool = False):
    Dying()
    for _ in range(6000):
        time.sleep(0.01)
main()
"""


@pytest.mark.parametrize(
    "arguments",
    [
        (INTERRUPTED_IMPORT, "typer"),
        (INTERRUPTED_IMPORT, "numpy"),
        (INTERRUPTED_FINALISER, "wait", "--json"),
    ],
    ids=["first-import", "later-import", "finaliser"],
)
def test_no_ctrl_c_is_lost(arguments):
    done = python("-c", *arguments, timeout=50)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (130, "interrupted")
    assert done.stderr == "error: interrupted by SIGINT.\n"
