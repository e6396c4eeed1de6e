"""A cache of compiled forms that needs no locks, and that an interrupted compile cannot break.

Each form is compiled in a private folder, which is then published by a rename. So a folder under
its final name is whole and never changes, on file systems that many nodes share too.
"""

import atexit
import functools
import hashlib
import os
import shutil
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ffcx.naming import compute_signature
from mpi4py import MPI

from phasefield_hf.parallel import together

#: The last two let the compiler write small powers as products.
COMPILER_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-funsafe-math-optimizations"]
#: A private folder that is so many seconds old was left by a process that died.
ABANDONED = 86400


def compiled[T](comm: MPI.Comm, source: Any, build: Callable[[dict[str, Any]], T]) -> T:
    """What `build` makes on this rank alone from DOLFINx's `jit_options`. Collective.

    `source` is a form, an expression and its points, or C. Rank 0 goes first, so that the others
    find its work. Those that do not share its cache compile for themselves.
    """
    python = [sysconfig.get_config_var(key) for key in ("SOABI", "CFLAGS")]
    tag = repr((COMPILER_FLAGS, python))
    if isinstance(source, str):
        name = hashlib.sha1((tag + source).encode()).hexdigest()
    else:
        name = compute_signature([source], tag)
    first = together(comm, lambda: [_built(name, build)] if comm.rank == 0 else [])
    return together(comm, lambda: first[0] if first else _built(name, build))


def _built[T](name: str, build: Callable[[dict[str, Any]], T]) -> T:
    folder, options = _root() / name, {"cffi_extra_compile_args": COMPILER_FLAGS}
    if any(library.stat().st_size for library in folder.glob("*.so")):
        return build(options | {"cache_dir": folder})
    shutil.rmtree(folder, ignore_errors=True)  # if a crash of the machine has emptied it
    private = Path(tempfile.mkdtemp(".part", dir=_root()))
    try:
        result = build(options | {"cache_dir": private})
        with suppress(OSError):  # Another process was first.
            private.rename(folder)
        return result
    finally:
        shutil.rmtree(private, ignore_errors=True)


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
