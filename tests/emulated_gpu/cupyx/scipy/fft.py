"""The FFT along an array's rows, with a plan."""

from cupy.cuda import cufft


def get_fft_plan(array, axes):
    assert axes == -1 and array.flags.c_contiguous
    return cufft.Plan(array.shape)


def fft(array, overwrite_x, *, plan):
    """As in CuPy, it works in place only if the array is no view of another."""
    if array.base is not None or not overwrite_x:
        array = array.copy()
    plan.transform(array)
    return array
