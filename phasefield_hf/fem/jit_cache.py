"""A cache of compiled forms that needs no locks, and that an interrupted compile cannot break.

Each form is compiled in a private folder, which is then published by a rename. So a folder under
its final name is whole and never changes, on file systems that many nodes share too.
"""

import atexit
import functools
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ffcx.codegeneration import get_include_path
from mpi4py import MPI

from phasefield_hf.errors import SolverError
from phasefield_hf.parallel import together

#: The last two let the compiler write small powers as products.
COMPILER_FLAGS = ["-c", "-fPIC", "-O3", "-fno-math-errno", "-funsafe-math-optimizations"]
LIBRARY = "kernels.so"
#: A private folder that is so many seconds old was left by a process that died.
ABANDONED = 86400


def compiled[T](comm: MPI.Comm, key: str, code: Callable[[], str], load: Callable[[str], T]) -> T:
    """`load` the library of some C, whose `code` is asked for only if `key` is new. Collective.

    Rank 0 goes first, so that the others find its work. Those that do not share its cache compile
    for themselves.
    """
    name = hashlib.sha1(repr((key, COMPILER_FLAGS, sysconfig.get_platform())).encode()).hexdigest()
    first = together(comm, lambda: [_built(name, code, load)] if comm.rank == 0 else [])
    return together(comm, lambda: first[0] if first else _built(name, code, load))


def _built[T](name: str, code: Callable[[], str], load: Callable[[str], T]) -> T:
    folder = _root() / name
    if any(library.stat().st_size for library in folder.glob(LIBRARY)):
        return load(str(folder / LIBRARY))
    shutil.rmtree(folder, ignore_errors=True)  # if a crash of the machine has emptied it
    private = Path(tempfile.mkdtemp(".part", dir=_root()))
    try:
        result = load(build(code(), private))
        with suppress(OSError):  # Another process was first.
            private.rename(folder)
        return result
    finally:
        shutil.rmtree(private, ignore_errors=True)


def build(code: str, folder: Path) -> str:
    """Compile C into a library in this folder, and return its path."""
    compiler = os.environ.get("CC") or next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")
    source, part, library = (str(folder / name) for name in ("kernels.c", "kernels.o", LIBRARY))
    compiling = [*COMPILER_FLAGS, "-I", get_include_path(), source, "-o", part]
    try:
        Path(source).write_text(code)
        # Linked with those flags, a library would make the whole process flush tiny numbers to 0.
        for arguments in (compiling, ["-shared", part, "-o", library, "-lm"]):
            command = [*shlex.split(compiler), *arguments]
            subprocess.run(command, text=True, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SolverError(
            f"A form could not be compiled: {getattr(error, 'stderr', error)!s:.500}. That needs "
            "a C compiler, such as gcc or the one that CC names, and room in the cache."
        ) from None
    return library


@functools.cache
def _root() -> Path:
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        root = home.absolute() / "phasefield_hf" / "forms"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError) as error:
        print(
            f"warning: compiled forms cannot be kept ({error}), so each run compiles them again. "
            "Set XDG_CACHE_HOME to a folder that you can write in.",
            file=sys.stderr,
        )
        root = Path(tempfile.mkdtemp(prefix="phasefield_hf-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    for private in root.glob("*.part"):
        with suppress(OSError):
            if time.time() - private.stat().st_mtime > ABANDONED:
                shutil.rmtree(private)
    return root
