"""Keeps users' text as text: in a terminal, and in a command for the shell that its reader has."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable


def printable(text: str) -> str:
    """With escapes for the characters that a terminal would obey, or could not show."""
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text)


def join(words: Iterable[str]) -> str:
    return printable(" ".join(map(_for_windows if os.name == "nt" else _for_posix, words)))


def _for_posix(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    signs = (sign if sign.isalnum() else _in_octal(sign) for sign in word)
    return f"$'{''.join(signs)}'"


def _in_octal(sign: str) -> str:
    return "".join(f"\\{byte:03o}" for byte in os.fsencode(sign))


def _for_windows(word: str) -> str:
    """For cmd.exe, PowerShell and Git Bash alike: only double quotes serve all three."""
    if re.fullmatch(r"[\w./:][\w./:-]*|-[\w-]+", word):
        return word
    # But the last two expand these between double quotes. Only cmd.exe sets PROMPT.
    if re.search("[$`]", word) and "PROMPT" not in os.environ:
        return "'" + word.replace("'", "''") + "'"
    return '"' + word.replace('"', '""') + '"'
