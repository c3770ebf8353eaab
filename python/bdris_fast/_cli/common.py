"""Option types, the progress display, and the folders that the build installs."""

from __future__ import annotations

import argparse
import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path


def built_folder(name: str) -> Path:
    """``cmake``, ``include`` or ``matlab``."""
    marker = files("bdris_fast") / "cmake" / "bdrisConfig.cmake"
    if not marker.is_file():
        raise OSError("this installation has no C++ headers; reinstall with a C++ compiler")
    return Path(str(marker)).parents[1] / name


def integers(text: str) -> list[int]:
    values = [int(item) for item in text.split(",")]
    if not all(abs(value) < 2**63 for value in values):
        raise argparse.ArgumentTypeError(f"must be integers of at most 18 digits; got {text!r}")
    return values


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def count_from(minimum: int) -> Callable[[str], int]:
    """An integer option, which may be written as 1e8."""

    def parse(text: str) -> int:
        try:
            number = int(text) if text.isdecimal() else float(text)
        except ValueError:
            number = math.nan
        if not (number >= minimum and number % 1 == 0):
            raise argparse.ArgumentTypeError(f"must be an integer, {minimum} or more; got {text!r}")
        return int(number)

    return parse


@contextmanager
def progress(total: int, unit: str, delay: float = 1.0) -> Iterator[Callable[[int], object]]:
    """A function to call with each finished amount. It shows nothing for the first ``delay`` s.

    A thread draws it, so that it appears and its clock runs while one item takes long.
    """
    finished: deque[int] = deque()
    has_ended = threading.Event()
    with _display(total, unit, delay) as show:

        def draw() -> None:
            is_last = False
            while not is_last:
                is_last = has_ended.wait(0.2)
                with suppress(OSError):  # The terminal has gone.
                    show(sum(finished.popleft() for _ in range(len(finished))))

        (drawing := threading.Thread(target=draw, daemon=True)).start()
        try:
            yield finished.append
        finally:
            has_ended.set()
            drawing.join()


@contextmanager
def _display(total: int, unit: str, delay: float) -> Iterator[Callable[[int], object]]:
    try:
        from tqdm import tqdm
    except ImportError:
        yield _plain_progress(total, unit, delay)
        return
    interval = 0.1 if sys.stderr.isatty() else 2.0
    with tqdm(
        total=total,
        unit=f" {unit}",
        unit_scale=total > 9999,
        delay=delay,
        mininterval=interval,
        miniters=0,
        smoothing=0,
    ) as bar:
        yield bar.update


def _plain_progress(total: int, unit: str, delay: float) -> Callable[[int], None]:
    done, due = 0, time.monotonic() + delay

    def advance(amount: int) -> None:
        nonlocal done, due
        done += amount
        if time.monotonic() >= due:
            print(f"{done / total:.0%}: {done} of {total} {unit}", file=sys.stderr)
            due = time.monotonic() + 2

    return advance
