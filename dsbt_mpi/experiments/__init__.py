"""From a run file to its report: planning, scans, analysis. They know nothing of command lines."""
