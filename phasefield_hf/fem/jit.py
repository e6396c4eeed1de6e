"""DOLFINx's compiler of forms, made safe for ranks that compile at once and for killed runs."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import ufl
from cffi import VerificationError
from dolfinx import fem, jit
from mpi4py import MPI

from phasefield_hf.errors import SolverError
from phasefield_hf.parallel import anywhere, together

#: The last two let the compiler write small powers as products.
COMPILER_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-funsafe-math-optimizations"]
#: A compile that began so many seconds ago, and has not ended, was left by a process that died.
ABANDONED = 600

_forms: dict[str, Any] = {}


def compiled_form(comm: MPI.Comm, form: ufl.Form) -> Any:
    """It belongs to no mesh, and is shared by all forms of the same shape. Collective."""
    # Ranks that have been in other communicators have met other forms.
    if anywhere(comm, (key := form.signature()) not in _forms):
        _forms[key] = compiled(comm, lambda o: fem.compile_form(MPI.COMM_SELF, form, jit_options=o))
    made = _forms[key]
    return type(made)(form, made.ufcx_form, made.module, made.code, made.dtype)


def compiled[T](comm: MPI.Comm, build: Callable[[dict[str, Any]], T]) -> T:
    """What `build` makes on each rank alone from DOLFINx's `jit_options`. Collective.

    Rank 0 goes first, so that the others find its work.
    """
    first = together(comm, lambda: [_built(build)] if comm.rank == 0 else [])
    return together(comm, lambda: first[0] if first else _built(build))


def _built[T](build: Callable[[dict[str, Any]], T]) -> T:
    options = {"cffi_extra_compile_args": COMPILER_FLAGS, "timeout": 1}
    try:
        with _own_compiler_first():
            try:
                return build(options | {"cache_dir": _cache()})
            except (OSError, ImportError):  # Another process is at it, or has died at it.
                return build(options | {"cache_dir": _private()})
    except (OSError, VerificationError) as error:
        raise SolverError(
            f"A form could not be compiled: {error!s:.500}. That needs a C compiler, such as gcc "
            "or the one that CC names, Python's headers, and room in the cache."
        ) from None


@contextmanager
def _own_compiler_first() -> Iterator[None]:
    """A conda environment has it beside its Python, and need not have been activated."""
    path = os.environ.get("PATH", os.defpath)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{path}"
    try:
        yield
    finally:
        os.environ["PATH"] = path


@cache
def _private() -> Path:
    folder = tempfile.mkdtemp(prefix="phasefield_hf-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _cache() -> Path:
    """A folder in DOLFINx's cache for this Python and compiler, which FFCx does not tell apart."""
    tools = sys.base_prefix, *(os.environ.get(name) for name in ("CC", "CFLAGS", "LDFLAGS"))
    folder = Path(jit.get_options()["cache_dir"]).absolute()
    folder /= f"phasefield_hf-{hashlib.sha1(repr(tools).encode()).hexdigest()[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        print(
            f"warning: compiled forms cannot be kept ({error}), so each run compiles them again. "
            "Set XDG_CACHE_HOME to a folder that you can write in.",
            file=sys.stderr,
        )
        return _private()
    # FFCx claims a form by its source file, and marks it when it is done.
    for source in folder.glob("*.c"):
        with suppress(OSError):
            done = source.with_suffix(".c.cached").exists()
            if not done and time.time() - source.stat().st_mtime > ABANDONED:
                source.unlink()
    for library in folder.glob("*.so"):
        with suppress(OSError):  # A crash of the machine can leave one empty.
            if not library.stat().st_size and time.time() - library.stat().st_mtime > ABANDONED:
                for part in folder.glob(library.name.partition(".")[0] + ".*"):
                    part.unlink()
    return folder
