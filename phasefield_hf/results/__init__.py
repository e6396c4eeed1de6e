"""The files in a run's folder: writing them, resuming from them, and reading them back."""
