"""A file of text within a limit on its size, and the error of every reader."""

from __future__ import annotations

from pathlib import Path

from .machine import format_bytes

MOST_BYTES = 256_000_000


class FileError(ValueError):
    """What is wrong with a file, in words for its owner."""


def read_text(path: Path) -> str:
    """Numbers are ASCII, so other signs may be lost."""
    if (size := path.stat().st_size) > MOST_BYTES:
        raise FileError(
            f"it has {format_bytes(size)}, and the limit for text is {format_bytes(MOST_BYTES)}. "
            "Export only what you need, or store it as .npy or .mat"
        )
    text = path.read_text("utf-8-sig", errors="replace")
    if "\0" in text:
        raise FileError("it is binary, or text in UTF-16; save it as UTF-8")
    return text
