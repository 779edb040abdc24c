"""A delay scan: the spectrogram and the streaking delay. With no run file, hydrogen at 60 eV."""

import sys
from collections.abc import Sequence

from dsbt_mpi.drivers import run_command


def main(argv: Sequence[str] | None = None) -> int:
    return run_command.main("streak", __doc__, argv, default="hydrogen-streak")


if __name__ == "__main__":
    sys.exit(main())
