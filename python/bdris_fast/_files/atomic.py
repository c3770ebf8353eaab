"""Writes a file whole or not at all."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def _temporary(target: Path) -> Iterator[Path]:
    path = target.with_name(f".bdris-{secrets.token_hex(6)}.tmp")
    try:
        yield path
    except OSError as error:
        raise OSError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        if os.path.lexists(path):
            path.unlink()


def check_free(path: Path, force: bool) -> None:
    """That it can be written, and that nothing is overwritten without ``force``."""
    if path.is_dir():
        raise OSError(f"cannot write {path}: it is a folder")
    with _temporary(path.resolve()) as temporary:
        temporary.touch(exist_ok=False)
    if path.exists() and not force:
        raise OSError(f"{path} exists; pass --force to overwrite it")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of ``path`` only if the block ends without an error."""
    target = path.resolve()
    with _temporary(target) as temporary:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists() and os.name != "nt":  # There a read-only copy could not be removed.
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
