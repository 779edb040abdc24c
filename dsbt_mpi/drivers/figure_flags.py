"""The flags that stand for the keys of [figures], in every command that draws."""

import argparse
from typing import Any

_FLAGS = {
    "format": ("png,pdf,svg", "one of them, or several with commas (default: png)"),
    "width": ("LENGTH", "column (8.6 cm), page (17.8 cm), or a length such as 7cm or 3.4in"),
    "height": ("LENGTH", "default: what the picture needs"),
    "dpi": ("N", "the resolution of a PNG, and of the colour maps in PDF and SVG"),
    "font_size": ("POINTS", "default: 10, or 8 under a width of 12 cm"),
}


def add_figure_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("figures")
    for key, (metavar, meaning) in _FLAGS.items():
        group.add_argument("--" + key.replace("_", "-"), metavar=metavar, help=meaning)


def figure_keys(args: argparse.Namespace, prefix: str = "") -> dict[str, Any]:
    """Those that were given, as typed."""
    return {prefix + key: getattr(args, key) for key in _FLAGS if getattr(args, key) is not None}
