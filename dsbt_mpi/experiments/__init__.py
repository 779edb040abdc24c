"""What each command measures and reports. They know nothing of ranks, of files, or of how a grid is chosen."""
