"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from dsbt_mpi.errors import InputError


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in UTF-8, UTF-16 or Windows's code page, with plain newlines."""
    try:
        with open(path, "rb") as file:
            too_long = path.stat().st_size > limit
            raw = b"" if too_long else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_long or len(raw) > limit:  # a pipe has no size until it is read
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
