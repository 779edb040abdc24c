"""CuPy's extensions, as far as the CUDA back end uses them."""
