"""cuFFT's plan, by scipy. CuPy's own `Plan1d` is left out, since CuPy 14.3 deprecates calling it."""

import scipy.fft

from cupy import cuda


class Plan:
    def __init__(self, shape):
        cuda.refuse_in_capture("a plan")
        self._shape = shape
        self._stream = cuda.get_current_stream()

    def transform(self, array):
        assert (array.shape, array.dtype) == (self._shape, complex), "the array does not match the plan"
        assert self._stream is cuda.get_current_stream(), "a plan's work area serves one stream"
        rows = array.here
        cuda.enqueue(lambda: rows.__setitem__(..., scipy.fft.fft(rows)))
