import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from launch import BIN, ROOT, hyperbar, python, run

from hyperbar import __version__


def misbehave(how, **options):
    return python(Path(__file__).with_name("misbehave.py"), "misbehave", how, "--json", **options)


def assert_one_message(done, status, text):
    assert done.returncode == status, done.stderr
    assert done.stderr.count("error: ") == done.stderr.count(text) == 1, done.stderr
    assert "Traceback" not in done.stderr
    assert text in json.loads(done.stdout)["error"]


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "hyperbar", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "init" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "mpi4py", "rich", "ufl", "matplotlib"}


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [BIN / "hyperbar", "inspect", ROOT / "meshes/bar.msh"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_version():
    assert hyperbar("--version").stdout == f"hyperbar {__version__}\n"


@pytest.mark.parametrize("ranks", [1, 2])
def test_json_is_alone_on_standard_output(ranks):
    done = misbehave("chatter", ranks=ranks)
    assert (done.returncode, json.loads(done.stdout)) == (1, {"residual": None})
    assert done.stderr.count("from C") == done.stderr.count("from Python") == ranks
    assert done.stderr.count("[bold]:smile:[/x]") == 1


@pytest.mark.parametrize("ranks", [1, 2])
def test_bad_input(ranks):
    assert_one_message(misbehave("bad-input", ranks=ranks), 2, "a.toml: [/x] is wrong")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's full device")
@pytest.mark.parametrize("options", ["", "--json"])
def test_standard_output_on_a_full_disk(options):
    script = Path(__file__).with_name("misbehave.py")
    done = run(
        "sh",
        "-c",
        f'"$@" {options} >/dev/full',
        "sh",
        BIN / "python",
        script,
        "misbehave",
        "chatter",
    )
    assert done.returncode == 3
    assert done.stderr.count("No space left on device") == 1


def test_bad_usage():
    assert_one_message(hyperbar("init", "--colour", "--json", ranks=2), 2, "No such option")


@pytest.mark.parametrize(("how", "ranks"), [("midway", 3), ("after-the-last-collective", 2)])
def test_an_error_on_some_ranks_ends_all(how, ranks):
    assert_one_message(misbehave(how, ranks=ranks, timeout=60), 3, "on some ranks")


@pytest.mark.parametrize(
    ("name", "status", "ranks"), [("SIGINT", 130, 1), ("SIGTERM", 143, 1), ("SIGTERM", 143, 2)]
)
def test_signals(name, status, ranks):
    assert_one_message(misbehave(name, ranks=ranks, timeout=60), status, f"interrupted by {name}")


def test_a_launcher_that_mpi_does_not_see():
    done = misbehave("chatter", env={**os.environ, "OMPI_COMM_WORLD_SIZE": "4"})
    assert_one_message(done, 2, "started 4 processes")


@pytest.mark.skipif(
    not (shutil.which("mpirun.openmpi") and (BIN / "mpichversion").exists()),
    reason="needs Open MPI's launcher beside the MPICH wheel",
)
def test_open_mpis_launcher(tmp_path):
    launcher = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", 2]
    done = run(*launcher, BIN / "hyperbar", "init", tmp_path, timeout=60)
    assert done.returncode == 2
    assert done.stderr.count(f"Launch with {BIN / 'mpirun'}") == 1
    assert not list(tmp_path.iterdir())


def test_init_never_overwrites(tmp_path):
    (tmp_path / "fit.toml").write_text("mine")
    done = hyperbar("init", cwd=tmp_path)
    assert done.returncode == 2
    assert "fit.toml" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fit.toml": "mine"}


def test_every_blas_has_one_thread():
    environment = {name: value for name, value in os.environ.items() if "_THREADS" not in name}
    script = (
        "import hyperbar.fem.compiling.cache, scipy.linalg, threadpoolctl;"
        "print(*{pool['num_threads'] for pool in threadpoolctl.threadpool_info()})"
    )
    assert python("-c", script, env=environment).stdout == "1\n"


def test_init_does_not_hang_on_two_ranks(tmp_path):
    done = hyperbar("init", "actuator", ranks=2, cwd=tmp_path, timeout=60)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "actuator/actuator.toml").exists()
