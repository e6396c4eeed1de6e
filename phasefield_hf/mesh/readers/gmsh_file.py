"""Read a mesh file, in a process of its own if a library does that.

A damaged file can crash gmsh or VTK, or keep meshio looking for its end, and a .geo file can tell
gmsh to exit. None of that may take a rank of the run with it.
"""

import hashlib
import os
import pickle
import re
import subprocess
import sys
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from numpy.typing import NDArray

from phasefield_hf.case.text import LARGEST_MESH, read_text
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import Block
from phasefield_hf.mesh.gmsh_session import gmsh_session, read_blocks
from phasefield_hf.mesh.readers.other_formats import BY_LIBRARY, SUFFIXES, read_other

#: A reader gets so many seconds, and one more for each so many bytes.
PATIENCE, SLOWEST = 60.0, 1e5
_HEADER = re.compile(rb"(?:\$Comments.*?\$EndComments\s*)?\$MeshFormat\s+(\d)", re.DOTALL)


def read_file(path: Path) -> tuple[NDArray, dict[int, list[Block]]]:
    """The points (n, 3) and the elements of dimensions 1 to 3. A .geo file is meshed first."""
    if path.suffix.lower() in SUFFIXES and path.suffix.lower() not in BY_LIBRARY:
        return read_other(path)
    if _is_recipe(path):  # It may include others.
        return _in_subprocess("elements", path)
    try:
        with path.open("rb") as file:
            return _remembered(path, hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise CaseError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


@lru_cache(1)
def _remembered(path: Path, content: bytes) -> Any:
    """A run asks several times."""
    return _in_subprocess("elements", path)


def mesh_dimension(path: Path) -> int:
    """3 if the file has volumes, otherwise 2. A .geo file is run, but not meshed."""
    if _is_recipe(path):
        return _in_subprocess("dimension", path)
    return 3 if read_file(path)[1][3] else 2


def _in_subprocess(task: str, path: Path) -> Any:
    other = path.suffix.lower() in SUFFIXES
    with TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", __name__, task, path.absolute(), answer],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=PATIENCE + path.stat().st_size / SLOWEST if other else None,
            )
        except subprocess.TimeoutExpired:
            raise CaseError(
                f"{path}: its reader does not come to an end. Export it again."
            ) from None
        if done.returncode or not answer.exists():
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            cure = "Remove any Exit command" if _is_recipe(path) else "Export the mesh again"
            reader = "its own program" if other else "gmsh itself"
            raise CaseError(
                f"{path}: {'the reader' if other else 'gmsh'} stopped while reading it "
                f"({said or f'status {done.returncode}'}). "
                f"{cure}, and check that {reader} can open the file."
            )
        result = pickle.loads(answer.read_bytes())
    if isinstance(result, CaseError):
        raise result
    return result


def _is_recipe(path: Path) -> bool:
    return path.suffix.lower() == ".geo"


def _plain_recipe(path: Path, folder: Path) -> Path:
    """The recipe, or where gmsh would misread it a clean copy beside links to its neighbours."""
    text = read_text(path).removesuffix("\n") + "\n"  # or gmsh may skip the last line's Include
    if text.encode() == path.read_bytes():
        return path
    (folder := folder / "recipe").mkdir()
    for neighbour in set(path.parent.iterdir()) - {path}:
        (folder / neighbour.name).symlink_to(neighbour)
    (folder / path.name).write_bytes(text.replace('"../', f'"{path.parent}/../').encode())
    return folder / path.name


def _plain_mesh(path: Path, folder: Path) -> tuple[Path, int]:
    """The mesh and its format's major version, apart from any script that gmsh would run with it.

    gmsh also runs as a script any file that it does not recognise, so the header is checked here.
    """
    if path.suffix.lower() in (".unv", ".med"):  # which gmsh reads by their suffix
        (plain := folder / f"mesh{path.suffix.lower()}").symlink_to(path)
        return plain, 0
    plain = folder / "mesh.msh"
    with path.open("rb") as file:
        header = _HEADER.match(file.read(10_000))
    if header:
        plain.symlink_to(path)
    elif header := _HEADER.match(text := read_text(path, LARGEST_MESH).lstrip().encode()):
        plain.write_bytes(text)
    else:
        raise CaseError(
            f"{path}: is not a gmsh mesh: it does not begin with $MeshFormat. "
            "Export it from gmsh as .msh, version 4.1 or 2.2, or give one of: "
            f"{', '.join(('.geo', '.unv', '.med', *SUFFIXES))}."
        )
    return plain, int(header[1])


def _read(gmsh: Any, task: str, path: Path, folder: Path) -> Any:
    recipe = _is_recipe(path)
    plain, version = (_plain_recipe(path, folder), 0) if recipe else _plain_mesh(path, folder)
    # Version 2 gives each element its group, but gmsh keeps groups by entity, and converters
    # put all elements in one entity. So let the groups stand in for the entities.
    gmsh.option.setNumber("Mesh.SwitchElementTags", version == 2)
    gmsh.option.setNumber("Mesh.PartitionConvertMsh2", 0)
    gmsh.merge(str(plain))
    model = gmsh.model
    solid = model.getEntities(3) if recipe else len(model.mesh.getElementTypes(3))
    dimension = 3 if solid else 2
    if task == "dimension":
        return dimension
    if recipe and not len(model.mesh.getElementTypes(dimension)):
        model.mesh.generate(dimension)
    if version != 2:  # gmsh applies a recipe's factor only as it saves.
        points, blocks = read_blocks(gmsh, (1, 2, 3))
        return points * gmsh.option.getNumber("Mesh.ScalingFactor"), blocks
    return read_blocks(gmsh, (1, 2, 3), lambda _, entity: [entity] if entity else [])


def _answer(task: str, path: Path, answer: Path) -> None:
    try:
        if path.suffix.lower() in SUFFIXES:
            result: Any = read_other(path)
        else:
            with gmsh_session() as gmsh:
                result = _read(gmsh, task, path, answer.parent)
    except CaseError as error:
        result = error
    except OSError as error:
        result = CaseError(f"{path}: cannot be read ({error.strerror}). Check the path.")
    except Exception as error:  # gmsh raises nothing more specific
        said = re.sub(re.escape(str(answer.parent)) + r"/(recipe/)?", "", str(error))
        cure = "Correct the recipe" if _is_recipe(path) else "Export the mesh again"
        result = CaseError(f"{path}: gmsh cannot read it ({said}). {cure}.")
    answer.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _answer(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
