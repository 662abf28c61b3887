"""The loop over origins: plans, workers and checkpoints."""
