"""Loading matplotlib, which takes longer than a short run propagates."""

import sys

_help_texts = True


def do_without_help_texts() -> None:
    """For a process that is one of our commands, where nobody will ask for matplotlib's help."""
    global _help_texts
    _help_texts = False


def load_matplotlib() -> None:
    """Nearly half of the import goes into tables of properties for the docstrings, which a command skips.

    The two functions that write them are matplotlib's own affair. If it renames them, the import is merely slower.
    """
    if not _help_texts and "matplotlib.figure" not in sys.modules:
        from matplotlib import artist

        artist.kwdoc = lambda artist: ""
        artist.Artist._update_set_signature_and_docstring = classmethod(lambda cls: None)  # type: ignore[attr-defined]
    import matplotlib.figure  # noqa: F401
