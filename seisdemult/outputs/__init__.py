"""The files that a run writes: their names, staging, checkpoints and resuming."""
