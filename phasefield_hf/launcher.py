"""What the environment says about the mpirun or srun that started this process."""

import os
import shutil
import sys
from pathlib import Path

#: The variables for the number of copies and for this one's rank. An mpirun may itself use srun.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_PREFIXES = ("OMPI_COMM_WORLD_", "PMI_", "PMIX_", "MV2_COMM_WORLD_", "MPI_LOCAL", "SLURM_STEP_")
OPEN_MPI_STOPS = (
    "Open MPI's mpirun kills a run a second after Ctrl-C or SIGTERM, which loses the time since "
    "the last checkpoint. To stop it with a checkpoint, send it SIGUSR1."
)


def kills_soon() -> bool:
    """Whether the launcher follows SIGTERM with SIGKILL before a step can end."""
    return "OMPI_COMM_WORLD_SIZE" in os.environ


def launched() -> tuple[int, int]:
    """How many copies were started, and which of them this is."""
    for names in _VARIABLES:
        size, rank = (os.environ.get(name, "") for name in names)
        # An interactive shell of Slurm's counts the whole allocation, but is one process.
        shell = names[0].startswith("SLURM") and "SLURM_PTY_PORT" in os.environ
        if size.isdecimal() and rank.isdecimal() and not shell:
            return int(size), int(rank)
    return 1, 0


def unlaunched_environment() -> dict[str, str]:
    """For a child process that must not take itself for one of the ranks."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_PREFIXES)}


def own_mpirun() -> str | None:
    """The launcher that was installed with this Python's MPI library, if one was."""
    return shutil.which("mpirun", path=Path(sys.executable).parent)


def foreign_message(copies: int) -> str:
    return (
        f"The launcher started {copies} copies that cannot see each other: it belongs to another "
        f"MPI library than this Python's. Use {own_mpirun() or 'the mpirun of mpi4py'} instead."
    )
