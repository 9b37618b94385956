"""Compiling forms through a cache that concurrent and killed runs cannot wedge.

FFCx takes a C file without its marker for a compile in progress, and waits for it for ever after
a kill. So it never sees the shared cache: each process compiles in a private folder that links to
the finished libraries, and adds its own by an atomic rename. Nothing is locked and no run waits.
An empty file beside each library has its checksum for a name, so a damaged one is compiled again.
"""

import atexit
import ctypes
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hyperbar.errors import InputError
from hyperbar.runtime.parallel import on_root, together

# isort: split
import ufl
from dolfinx import fem

# Never -ffast-math: the solvers recognise an inverted cell or an overflow by NaN and inf.
_PORTABLE_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=fast"]
# Regrouping sums lets the compiler factor the tangent's inner loop, and keeps NaN and inf.
_PORTABLE_FLAGS += ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
_KERNEL_FLAGS = ["-fopenmp-simd", "-shared", "-fPIC"]
_KERNEL_FLAGS += ["-mprefer-vector-width=512"] * (platform.machine() == "x86_64")
_LIBRARY_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
_ABANDONED_AFTER_SECONDS = 7 * 24 * 3600
_PROCESS = uuid.uuid4().hex

on_compile: ContextVar[Callable[[bool], None]] = ContextVar("on_compile", default=lambda _: None)
"""Is told True before code is compiled or loaded, and False afterwards."""


def compile_form(form: ufl.Form, **form_compiler_options: Any) -> fem.Form:
    """`dolfinx.fem.form`, through the cache. Collective over the form's mesh."""
    comm = form.ufl_domains()[0].ufl_cargo().comm
    with guarded_cache(comm, shelf=form.signature()[:2]) as jit_options:
        return fem.form(form, form_compiler_options=form_compiler_options, jit_options=jit_options)


@contextmanager
def guarded_cache(comm: MPI.Comm, shelf: str = "other") -> Iterator[dict[str, Any]]:
    """Yield `jit_options` that are good inside the block. Collective.

    `shelf` only divides the cache, so that few libraries are linked for each call.
    """
    processors = set(comm.allgather(_processor()))
    processor = processors.pop() if len(processors) == 1 else "portable"
    with _counted():
        shared, private = on_root(comm, lambda: _open_shelf(Path(processor, shelf)))
        flags = _flags(processor)
        try:
            # The timeout serves ranks on a node that does not see rank 0's folder.
            yield {"cache_dir": private, "cffi_extra_compile_args": flags, "timeout": 600}
        except Exception:
            if any(private.glob("*.c.failed")):
                _explain_failed_compile(private)
            raise
        else:
            if comm.rank == 0:
                _keep_new_libraries(private, shared)
        finally:
            if comm.rank == 0:
                shutil.rmtree(private, ignore_errors=True)


def compile_kernel(source: Callable[[], str], flags: Sequence[str], comm: MPI.Comm) -> ctypes.CDLL:
    """Load plain C, through the cache. Collective: rank 0 goes first, and the others reuse it."""
    with _counted():
        with together(comm):
            text = source()
            if comm.rank == 0:
                _kernel(text, tuple(flags))
        with together(comm):
            return _kernel(text, tuple(flags))


@cache
def _kernel(source: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    arguments = [*_flags(_processor()), *flags, *_KERNEL_FLAGS]
    name = hashlib.sha256(f"{arguments}{source}".encode()).hexdigest()[:40]
    shared, private = _open_shelf(Path(_processor(), f"kernels-{name[:2]}"))
    library = f"{name}{_LIBRARY_SUFFIX}"
    try:
        if not _is_whole(shared / library):
            command = [
                *_compiler(),
                *arguments,
                "-x",
                "c",
                "-",
                "-o",
                str(private / library),
                "-lm",
            ]
            try:
                subprocess.run(command, input=source, text=True, capture_output=True, check=True)
            except (OSError, subprocess.CalledProcessError) as error:
                _explain_failed_compile(private)
                said = getattr(error, "stderr", error)
                raise InputError(f"the C compiler failed. Name another in CC. {said}") from None
            (private / f"{name}.c.cached").touch()
            _keep_new_libraries(private, shared)
        return ctypes.CDLL((shared if _is_whole(shared / library) else private) / library)
    finally:
        shutil.rmtree(private, ignore_errors=True)


@contextmanager
def _counted() -> Iterator[None]:
    on_compile.get()(True)
    yield
    on_compile.get()(False)


def _flags(processor: str) -> list[str]:
    return _PORTABLE_FLAGS + ([] if processor == "portable" else ["-march=native"])


def _compiler() -> list[str]:
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")


@cache
def _processor() -> str:
    """A name for this processor's instruction set, which decides what -march=native emits."""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("flags") and platform.machine() == "x86_64":
                return "x86_64-" + hashlib.sha256(line.encode()).hexdigest()[:12]
    return "portable"


def _open_shelf(shelf: Path) -> tuple[Path, Path]:
    try:
        return _link_shelf(_cache_folder(), shelf)
    except (OSError, RuntimeError):  # unwritable, or there is no home folder
        return _link_shelf(_temporary_cache(), shelf)


def _cache_folder() -> Path:
    if chosen := os.environ.get("HYPERBAR_CACHE_DIR"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "hyperbar"


@cache
def _temporary_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="hyperbar-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _link_shelf(root: Path, shelf: Path) -> tuple[Path, Path]:
    # The path is the same on every call: Python loads a library once for each path.
    shared, private = root / "forms-1" / shelf, root / "compiling" / f"{_PROCESS}-{shelf.name}"
    shared.mkdir(parents=True, exist_ok=True)
    private.mkdir(parents=True, exist_ok=True)
    _sweep(private.parent)
    for library in filter(_is_whole, shared.glob(f"*{_LIBRARY_SUFFIX}")):
        module = library.name.removesuffix(_LIBRARY_SUFFIX)
        with suppress(FileExistsError):
            (private / library.name).symlink_to(library)
        (private / f"{module}.c").touch()
        (private / f"{module}.c.cached").touch()
    return shared, private


def _seal(library: Path) -> str:
    return f"{library.name}.{zlib.crc32(library.read_bytes()):08x}"


def _is_whole(library: Path) -> bool:
    try:
        return library.with_name(_seal(library)).exists()
    except OSError:
        return False


@cache
def _sweep(folder: Path) -> None:
    """Remove what killed runs left behind."""
    for private in folder.iterdir():
        with suppress(OSError):
            age = time.time() - private.stat().st_mtime
            if age > _ABANDONED_AFTER_SECONDS and re.match("[0-9a-f]{32}-", private.name):
                shutil.rmtree(private)


def _keep_new_libraries(private: Path, shared: Path) -> None:
    for library in private.glob(f"*{_LIBRARY_SUFFIX}"):
        marker = private / (library.name.removesuffix(_LIBRARY_SUFFIX) + ".c.cached")
        if marker.exists() and not library.is_symlink():
            with suppress(OSError), library.open("rb") as file:  # at worst, it is compiled again
                os.fsync(file.fileno())
                (shared / _seal(library)).touch()
                library.replace(shared / library.name)


def _explain_failed_compile(folder: Path) -> None:
    if shutil.disk_usage(folder).free < 2**20:
        raise InputError(
            f"{folder.parents[1]}: no space left to compile forms. "
            "Free some, or name another folder in HYPERBAR_CACHE_DIR."
        ) from None
    compiler = _compiler()[0]
    if shutil.which(compiler) is None:
        raise InputError(
            f"forms are compiled on first use, and the C compiler '{compiler}' was not found. "
            "Install one (Debian, Ubuntu: apt install gcc libc6-dev), or name yours in CC."
        ) from None
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise InputError(
            "forms are compiled on first use, and Python's C headers were not found. "
            "Install them (Debian, Ubuntu: apt install python3-dev)."
        ) from None
