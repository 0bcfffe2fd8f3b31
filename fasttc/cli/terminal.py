"""Printing lines and tables that hold text from other people's files."""

import sys
from collections.abc import Mapping, Sequence

from .reading import printable


def say(text: str) -> None:
    """Print a line at once, whatever characters it holds and the terminal knows. Leading newlines are kept."""
    body = text.lstrip("\n")
    line = text[: len(text) - len(body)] + printable(body)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def say_table(columns: Mapping[str, Sequence[object]]) -> None:
    """Print aligned columns under their names, numbers to the right. None is an empty cell."""
    aligned = []
    for name, values in columns.items():
        cells = [name, *("" if value is None else printable(value) for value in values)]
        align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        aligned.append([align(cell, max(map(len, cells))) for cell in cells])
    for row in zip(*aligned, strict=True):
        say("  " + "  ".join(row).rstrip())


def counted(count: int, noun: str) -> str:
    """Such as "1 floor" and "1,200 scans"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
