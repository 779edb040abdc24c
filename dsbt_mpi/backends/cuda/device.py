"""Finding a GPU, and saying why there is none."""

import contextlib
import socket
import sys
from collections.abc import Iterator
from typing import Any

from dsbt_mpi.backends.interface import Backend
from dsbt_mpi.errors import InputError, RunError, first_line


def _import_cupy() -> Any:
    try:
        import cupy
        import greenlet  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"--device gpu needs CuPy and greenlet, which cannot be loaded ({first_line(error)}): "
            'install the extra [gpu], as with pip install ".[gpu]", or leave the flag out'
        ) from None
    return cupy


class Gpu:
    """The one that falls to the rank at this `place` on its node. It becomes the process's device.

    Attributes:
        address: the same for all ranks that have this GPU.
        free_bytes: when it was found.
    """

    def __init__(self, place: int) -> None:
        cupy = self._cupy = _import_cupy()
        runtime = cupy.cuda.runtime
        try:
            number = place % max(runtime.getDeviceCount(), 1)
            device = cupy.cuda.Device(number)
            device.use()
            self.name: str = runtime.getDeviceProperties(number)["name"].decode()
            self.address = socket.gethostname(), device.pci_bus_id
            self.free_bytes: int = device.mem_info[0] + cupy.get_default_memory_pool().free_bytes()
        except RuntimeError as error:
            raise InputError(
                f"--device gpu finds no GPU ({first_line(error)}): ask the scheduler for one, as jobs/gpu.sbatch "
                "does, or leave the flag out"
            ) from None

    def backend(self) -> Backend:
        """A new one, which is then the one in use."""
        try:
            from dsbt_mpi.backends.cuda.backend import CudaBackend
            from dsbt_mpi.backends.cuda.stream import compile_kernels

            compile_kernels()
        except (ImportError, OSError, RuntimeError) as error:
            raise InputError(
                f"--device gpu cannot load CUDA's libraries ({first_line(error)}): load the site's CUDA module, "
                "or install the extra [gpu], which brings them"
            ) from None
        return CudaBackend()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Afterwards the caller's own stream is current again, and the device's memory is handed back."""
        from dsbt_mpi.backends.cuda.stream import keeping_callers_stream

        cupy = self._cupy
        try:
            with keeping_callers_stream():
                yield
        except cupy.cuda.memory.OutOfMemoryError:
            raise RunError(
                f"the memory of the {self.name} has run out: run again on a larger GPU, or without --device gpu, "
                "which goes on from the last checkpoint"
            ) from None
        except RuntimeError as error:
            # CUDA's runtime, its driver and cuFFT each have their own class, with no common base.
            if not type(error).__module__.startswith("cupy"):
                raise
            raise RunError(
                f"the {self.name} has failed ({first_line(error)}): run again on another GPU, or without "
                "--device gpu, which goes on from the last checkpoint"
            ) from error
        if radial := sys.modules.get("dsbt_mpi.backends.cuda.radial"):
            radial.dense_matrices.cache_clear()
        cupy.get_default_memory_pool().free_all_blocks()
