"""What CuPy raises when NVRTC refuses a source."""


class CompileException(Exception):
    """As in CuPy, it is no RuntimeError."""

    def __init__(self, message, source, name, options):
        super().__init__(message)
