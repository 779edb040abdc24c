"""Jobs, dealing them out, checkpoints and progress. They do not know which experiment a job is for."""
