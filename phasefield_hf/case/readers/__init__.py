"""The files that a case names: maps, drawings, logs and records."""
