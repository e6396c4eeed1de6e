"""The errors that a user can meet. Each is raised on all ranks together."""


class CaseError(ValueError):
    """Bad input (exit status 2). Each problem names the file, the key and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A step that could not be solved, however it was cut (exit status 1)."""
