"""The grid and the time step, where the run file leaves them out. docs/method.md gives the rules' reasons."""
