"""The physics laid on the grid, one term to a file."""
