import os
import signal
import subprocess
import sys
import sysconfig
from contextlib import contextmanager

import pytest
from launch import python

INTEGRATE = """
from hyperbar.fem.compiling.cache import MPI, compile_form, fem, on_compile, ufl
from dolfinx.mesh import create_unit_interval

on_compile.set((told := []).append)
mesh = create_unit_interval(MPI.COMM_WORLD, 4)
x = ufl.SpatialCoordinate(mesh)[0]
total = mesh.comm.allreduce(fem.assemble_scalar(compile_form({} * ufl.dx)))
assert told[:2] == [True, False]
if mesh.comm.rank == 0:
    print(total)
"""


def integrate(cache, integrand="3 * x**2", ranks=1, **variables):
    environment = {**os.environ, "HYPERBAR_CACHE_DIR": str(cache), **variables}
    return python("-c", INTEGRATE.format(integrand), ranks=ranks, env=environment, timeout=120)


@contextmanager
def stalled_compile(cache):
    """A run that is inside its C compiler during the block, and is killed after it."""
    compiler = cache.with_name("stalling-cc")
    compiler.write_text("#!/bin/sh\necho compiling >&2\nexec sleep 600\n")
    compiler.chmod(0o755)
    with subprocess.Popen(
        [sys.executable, "-c", INTEGRATE.format("3 * x**2")],
        env={**os.environ, "HYPERBAR_CACHE_DIR": str(cache), "CC": str(compiler)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            assert "compiling\n" in process.stderr
            yield
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def test_a_killed_compile_does_not_wedge_the_cache(tmp_path):
    cache = tmp_path / "cache é"
    with stalled_compile(cache):
        pass
    assert float(integrate(cache, ranks=2).stdout) == pytest.approx(1)
    assert float(integrate(cache, CC="false").stdout) == pytest.approx(1)  # from the cache


def test_a_run_does_not_wait_for_another_that_compiles_the_same_form(tmp_path):
    with stalled_compile(tmp_path / "cache"):
        assert float(integrate(tmp_path / "cache").stdout) == pytest.approx(1)
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    assert len(list((tmp_path / "cache").rglob(f"*{suffix}"))) == 1


def test_an_unwritable_cache_is_passed_over_and_nan_survives_optimisation(tmp_path):
    (tmp_path / "file").touch()
    done = integrate(tmp_path / "file" / "cache", "ufl.ln(x - 2)", TMPDIR=str(tmp_path))
    assert done.stdout.strip() == "nan"
    assert not list(tmp_path.glob("hyperbar-*"))


def test_a_missing_compiler_is_named(tmp_path):
    done = integrate(tmp_path, CC="no-such-cc")
    assert "InputError" in done.stderr
    assert "'no-such-cc' was not found. Install one" in done.stderr


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-9000] + bytes(9000)])
def test_a_damaged_library_is_compiled_again(damage, tmp_path):
    kernel = (
        "from mpi4py import MPI; from hyperbar.fem.compiling.cache import compile_kernel;"
        "print(compile_kernel(lambda: 'int f(void) { return 7; }', [], MPI.COMM_WORLD).f())"
    )

    def answers(**variables):
        environment = {**os.environ, "HYPERBAR_CACHE_DIR": str(tmp_path), **variables}
        loaded = python("-c", kernel, env=environment)
        return float(integrate(tmp_path, **variables).stdout), int(loaded.stdout)

    assert answers() == (pytest.approx(1), 7)
    libraries = list(tmp_path.rglob("*.so"))
    assert len(libraries) == 2
    for library in libraries:
        library.write_bytes(damage(library.read_bytes()))
    assert answers() == answers(CC="false") == (pytest.approx(1), 7)
