"""CuPy's counterpart of scipy."""
