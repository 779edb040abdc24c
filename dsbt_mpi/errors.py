"""The ways in which a run ends early."""


class Explained(Exception):
    """Its message is enough, without a traceback."""

    shared = False  # every rank raises it, so they can end in order


class InputError(Explained, ValueError):
    """The input cannot be run. The message names the cause and the remedy."""


class RunError(Explained, RuntimeError):
    """The run has failed; what it saved before is safe."""


class Stopped(Explained):
    """The run stopped on request with its work saved. The same call resumes it."""

    shared = True


class Damaged(Explained):
    """A file is cut short, or differs from what was written."""


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 75 if isinstance(error, Stopped) else 1
