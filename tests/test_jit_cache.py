import os
import signal
import subprocess
import sys

import pytest

SCRIPT = """
import sys
from mpi4py import MPI
import ctypes
from phasefield_hf.fem.jit_cache import compiled

def code():
    print("compiling", flush=True)
    if sys.argv[1] == "hold":
        sys.stdin.readline()
    return "int rank(void) { return 0; }"

print("rank", compiled(MPI.COMM_WORLD, "key", code, ctypes.CDLL).rank())
assert sys.float_info.min / 4 > 0, "the library has changed how the process rounds"
"""


@pytest.fixture
def start(tmp_path):
    def start(mode, cache=tmp_path):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = os.environ | {"XDG_CACHE_HOME": str(cache)}
        command = [sys.executable, "-c", SCRIPT, mode]
        return subprocess.Popen(command, env=environment, text=True, **pipes)

    return start


def held(start):
    process = start("hold")
    assert process.stdout.readline() == "compiling\n"
    return process


def lines(process):
    out, error = process.communicate("\n", timeout=120)
    assert process.returncode == 0, error
    return out.splitlines()


def test_no_compile_waits_for_another_that_is_live_or_dead(start, tmp_path):
    live, killed = held(start), held(start)
    killed.send_signal(signal.SIGKILL)
    killed.communicate()
    assert lines(start("compile")) == ["compiling", "rank 0"]
    assert lines(live) == ["rank 0"]
    assert lines(start("compile")) == ["rank 0"]

    (library,) = tmp_path.rglob("*.so")
    library.write_bytes(b"")
    assert lines(start("compile")) == ["compiling", "rank 0"]


def test_without_a_writable_cache_a_temporary_folder_is_used(start, tmp_path):
    (tmp_path / "file").touch()
    out, error = start("compile", cache=tmp_path / "file").communicate(timeout=120)
    assert "XDG_CACHE_HOME" in error
    assert out.endswith("rank 0\n")
