"""Starting up: imports in any order, and inside a Slurm allocation."""

import os

import pytest
from launch import ROOT, hyperbar, python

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
