"""What observables are built from: declarations, averages, fits and drawing. It needs only NumPy."""
