"""Run files, results, checkpoints and pictures. They know nothing of how a step works."""
