"""cuFFT's plan, by scipy. Like cuFFT it knows its arrays only by where they start."""

import scipy.fft

from cupy import cuda

CUFFT_Z2Z = 0x69
CUFFT_FORWARD = -1


class Plan1d:
    def __init__(self, size, kind, batch):
        assert kind == CUFFT_Z2Z
        cuda.refuse_in_capture("a plan")
        self._shape = batch, size

    def fft(self, source, target, direction):
        assert direction == CUFFT_FORWARD
        count = self._shape[0] * self._shape[1]
        rows, out = (array.here[:count].reshape(self._shape) for array in (source, target))
        cuda.enqueue(lambda: out.__setitem__(..., scipy.fft.fft(rows)))
