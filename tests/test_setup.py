"""The set-up scripts, on a PATH of stand-in commands, and the lists that must agree with them."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from phasefield_hf.mesh.gmsh_session import GMSH_PACKAGES

ROOT = Path(__file__).parents[1]
RECENT = f'exec "{sys.executable}" "$@"'
OLD = "exit 1"


@pytest.fixture
def shell(tmp_path):
    """Runs a copy of a script with only the given commands, each a line of sh."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (folder := tmp_path / "bin").mkdir()
    for name in ("bash", "env", "true", "dirname", "cat"):
        (folder / name).symlink_to(shutil.which(name))

    def run(script, commands):
        for name, line in {"uname": "echo Linux x86_64", **commands}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"#!/bin/sh\n{line}\n")
            (folder / name).chmod(0o755)
        return subprocess.run(
            [folder / "bash", tmp_path / "scripts" / script],
            env={"PATH": str(folder), "HOME": str(tmp_path)},
            capture_output=True,
            text=True,
        )

    return run


def debian(user, absent, sudo="exit 1"):
    return {
        "id": f"echo {user}",
        "dpkg-query": f'case "$4" in {absent}) exit 1;; esac; echo "ii "',
        "apt-get": 'echo "ran apt-get $*"',
        "sudo": sudo,
    }


@pytest.mark.parametrize(
    "place",
    [
        {"python3.13": RECENT},
        {"../.pyenv/versions/3.10.1/bin/python3": OLD, "../.pyenv/versions/x/bin/python3": RECENT},
        {"uv": f'echo "{sys.executable}"'},
    ],
    ids=["PATH", "pyenv", "uv"],
)
def test_recent_python_is_found_behind_an_old_default(shell, place):
    done = shell("find-python.sh", {"python3": OLD, **place})
    assert Path(done.stdout.strip()).samefile(sys.executable)


def test_no_recent_python_gives_a_command(shell):
    done = shell("setup.sh", {"python3": OLD})
    assert done.returncode == 1
    assert "uv python install 3.12" in done.stderr


def test_without_conda_the_wheel_is_announced(shell):
    assert "third party's wheel" in shell("setup.sh", {"python3": OLD}).stderr


@pytest.mark.parametrize("tool", ["micromamba", "mamba", "conda"])
def test_any_conda_makes_the_environment_from_the_file(shell, tmp_path, tool):
    shutil.copy(ROOT / "environment.yml", tmp_path)
    commands = debian(0, "gcc") | {tool: 'echo "$*"; exit 7', "cksum": "echo 1"}
    done = shell("setup.sh", commands)
    assert done.returncode == 7 and "apt-get" not in done.stdout
    assert f"env create --yes --prefix {tmp_path}/.venv --file environment.yml" in done.stdout


def test_unfit_environment_is_left_alone(shell, tmp_path):
    done = shell("setup.sh", {"python3": RECENT, "../.venv/bin/python": OLD})
    assert done.returncode == 1
    assert "rm -r .venv" in done.stderr
    assert OLD in (tmp_path / ".venv/bin/python").read_text()


@pytest.mark.parametrize(("user", "sudo"), [(0, "exit 1"), (1000, 'shift; exec "$@"')])
def test_only_missing_packages_are_installed(shell, user, sudo):
    done = shell("system-packages.sh", debian(user, "gcc|libegl1", sudo))
    assert done.returncode == 0
    assert done.stdout.endswith("ran apt-get install -y -qq --no-install-recommends gcc libegl1\n")


@pytest.mark.parametrize(("package", "status"), [("libglu1-mesa", 1), ("libegl1", 0)])
def test_without_rights_the_command_is_printed(shell, package, status):
    done = shell("system-packages.sh", debian(1000, package))
    assert (done.returncode, done.stdout) == (status, "")
    assert f"sudo apt-get install -y --no-install-recommends {package}\n" in done.stderr


def test_nothing_is_run_when_nothing_is_missing(shell):
    done = shell("system-packages.sh", debian(0, "nothing"))
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_other_systems_are_told_the_missing_libraries(shell):
    done = shell("system-packages.sh", {"cc": "", "ldconfig": "echo 'libGL.so.1 (libc6,x86-64)'"})
    assert done.returncode == 1
    assert "libGLU.so.1" in done.stderr
    assert "libGL.so.1" not in done.stderr and "gcc" not in done.stderr


def test_package_lists_agree():
    page = (ROOT / "docs/install.md").read_text()
    script = (ROOT / "scripts/system-packages.sh").read_text()
    for package in GMSH_PACKAGES.split():
        assert f"{package}:" in script and package in page.split()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    others = [f'"{name}"' for name in project["dependencies"] if "dolfinx" not in name]
    assert "pip install " + " ".join(others) in " ".join(page.replace("\\\n", "").split())
