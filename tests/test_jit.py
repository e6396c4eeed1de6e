"""The cache of compiled forms, with processes that are live, dead, or of another set-up."""

import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
from mpi4py import MPI
import ffcx.compiler
from phasefield_hf.fem.jit import compiled_form
from phasefield_hf.fem.symbols import Symbols

def generate(*arguments, real=ffcx.compiler.compile_ufl_objects, **options):
    print("compiling", file=sys.__stdout__, flush=True)
    if sys.argv[1] == "hold":
        sys.stdin.readline()
    return real(*arguments, **options)

ffcx.compiler.compile_ufl_objects, s = generate, Symbols("triangle")
print("rank", compiled_form(MPI.COMM_WORLD, s.nodal() * s.dx).ufcx_form.rank)
assert sys.float_info.min / 4 > 0, "the library has changed how the process rounds"
"""
COMPILED, FOUND = ["compiling", "rank 0"], ["rank 0"]


@pytest.fixture
def start(tmp_path):
    def start(mode="compile", **variables):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)} | variables
        command = [sys.executable, "-c", SCRIPT, mode]
        return subprocess.Popen(command, env=environment, text=True, umask=0o022, **pipes)

    return start


def held(start):
    process = start("hold")
    assert process.stdout.readline() == "compiling\n"
    return process


def lines(process):
    out, error = process.communicate("\n", timeout=120)
    assert process.returncode == 0, error
    return out.splitlines()


def age(folder):
    for path in folder.rglob("libffcx*"):
        os.utime(path, (0, 0))


def test_a_live_compile_holds_up_no_other(start):
    live = held(start)
    assert lines(start()) == COMPILED
    assert lines(live) == FOUND
    assert lines(start()) == FOUND


def test_what_a_killed_compile_or_a_crash_has_left_is_mended(start, tmp_path):
    killed = held(start)
    killed.send_signal(signal.SIGKILL)
    killed.communicate()
    assert lines(start()) == COMPILED
    age(tmp_path)
    assert lines(start()) == COMPILED
    assert lines(start()) == FOUND

    (library,) = tmp_path.rglob("*.so")
    library.write_bytes(b"")
    assert lines(start()) == COMPILED
    age(tmp_path)
    assert lines(start()) == COMPILED
    assert lines(start()) == FOUND


def test_others_can_read_the_cache_but_another_compiler_does_not(start, tmp_path):
    assert lines(start()) == COMPILED
    assert all(path.stat().st_mode & stat.S_IROTH for path in tmp_path.rglob("*"))
    assert lines(start(CC="cc -O1")) == COMPILED


@pytest.mark.skipif(not shutil.which("cc", path=Path(sys.executable).parent), reason="no conda")
def test_the_compiler_beside_python_is_found(start):
    assert lines(start(PATH="/nowhere")) == COMPILED


def test_without_a_writable_cache_a_temporary_folder_is_used(start, tmp_path):
    (tmp_path / "file").touch()
    out, error = start(XDG_CACHE_HOME=str(tmp_path / "file")).communicate(timeout=120)
    assert "XDG_CACHE_HOME" in error
    assert out.endswith("rank 0\n")
