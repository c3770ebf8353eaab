"""Finds the one block of numbers in a text table, between its titles and beside its labels."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._types import Array
from .nodes import FileError

_SAMPLE = 100  # The lines that decide the separator.
_REAL = r"[\d.]+(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"\( *([-+]?{_REAL}) *, *([-+]?{_REAL}) *\)")  # As C++ prints one.
_SPACED_SIGN = re.compile(rf"(?<=\d) *([-+]) +(?=-?(?:\d+,)?{_REAL} ?[ijIJ])")
_SPACED_PART = re.compile(rf"(?<=\d) +(?=[-+]{_REAL}[ij])")
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A|##+$)")  # But not a spreadsheet's errors.
_BROKEN = re.compile(
    r"\W*\d(?!.*[a-z]{2})(?!\d*([-/.:])\d+\1\d).*"  # It begins as one, and is no phrase or date.
    r"|.*\d[-+][\d.]+[ij]\)?|#.*|-?inf|n/?a|null|\*",
    re.I,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Block(NamedTuple):
    values: Array  # Complex, whatever was written.
    is_complex: Array  # Whether each was written with an imaginary part.
    names: list[str]  # From any header. The first is empty above an index.
    has_brackets: bool  # As Python writes complex numbers, and never without the imaginary part.


@dataclass(slots=True)
class _Rows:
    """Rows that follow each other and are alike."""

    pattern: str  # For each cell: n a number, t text, ? a broken number, or a space if empty.
    line: int
    cells: list[str]  # Of the last.
    parts: array[float] = field(default_factory=lambda: array("d"))
    is_complex: bytearray = field(default_factory=bytearray)
    commas: dict[bool, str] = field(default_factory=dict)  # A cell, by whether it is in doubt.


def read_block(text: str) -> Block:
    text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\xa0", " ")
    if "+ " in text or "- " in text:
        text = _SPACED_SIGN.sub(r"\1", text)
    lines = _PAIR.sub(r"\1+\2j", text).split("\n")
    runs = _runs(_cells(lines, _separator(lines)))
    body = max(runs, key=_weight, default=None)
    if body is None or not body.is_complex:
        raise FileError("it has no table of numbers, such as 0.5 or 1.5-2j")
    usual = re.fullmatch("([ t]*)(n+)[ t]*", body.pattern)  # Labels, numbers and notes.
    if not usual or any(re.match(r"\W*\d", note) for note in body.cells[usual.end(2) :]):
        raise _odd_cell(body, ("n" * len(body.pattern.lstrip(" t"))).rjust(len(body.pattern)))
    if True in body.commas and False not in body.commas:
        raise FileError(
            f"the comma in {body.commas[True]!r} could mark decimals or thousands; save the "
            "numbers with a decimal point and without thousands"
        )
    columns, headers = range(*usual.span(2)), []
    for rows in runs:
        if rows.line < body.line and (found := _names(rows, body, columns)):
            headers.append(found)
        elif rows is not body and not _is_title(rows, body):
            raise _odd_cell(rows, body.pattern)
    names = [" ".join(words).strip() for words in zip(*headers, strict=True)]
    shape = (-1, len(columns))
    values, is_complex = np.frombuffer(body.parts, complex), np.frombuffer(body.is_complex, bool)
    return Block(values.reshape(shape), is_complex.reshape(shape), names, "(" in body.cells[-1])


def _weight(rows: _Rows) -> tuple[float, int]:
    """Its numbers, less the words among them."""
    share = rows.pattern.lstrip("t ").count("t") / max(rows.pattern.count("n"), 1)
    return len(rows.is_complex) * max(1 - share, 0.1), rows.line


def counts(values: Array) -> bool:
    """From 0 or from 1."""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def _separator(lines: Sequence[str]) -> str:
    """The one that leaves the most digits in numbers. ``csv.Sniffer`` is misled by titles."""
    sample = [line[:10_000] for line in islice(filter(re.compile(r"\d").search, lines), _SAMPLE)]

    def digits(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator)) for line in sample)
        numbers = (cell for row in rows for cell in row if _number(cell) is not None)
        return sum(map(str.isdigit, "".join(numbers)))

    return max([sign for sign in ",;\t| " if sign in "".join(sample)] + [";"], key=digits)


def _cells(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """With the number of their line."""
    if separator == " ":
        # "1 -2i" is one number only where "1 +2i" is written too.
        is_spaced = any(map(re.compile(rf"\d +\+{_REAL}[ij]").search, lines))
        lines = [_SPACED_PART.sub("", line) for line in lines] if is_spaced else lines
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _number(cell: str) -> complex | None:
    if "," in cell:
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    if cell[-1:] == ")" and cell[-2:-1].isdigit():  # Accountants' sign for a negative number.
        return None
    try:
        return complex(cell.lower().replace("i", "j").replace("+-", "-").replace(" j", "j"))
    except ValueError:
        return None


def _runs(numbered: Iterator[tuple[int, list[str]]]) -> list[_Rows]:
    runs: list[_Rows] = []
    for line, cells in numbered:
        if _COMMENT.match(cells[0]):  # NumPy writes a header as one.
            if any(rows.is_complex for rows in runs[-1:]):
                continue
            cells = [cell for cell in (cells[0].lstrip("#% "), *cells[1:]) if cell]
            runs.append(_Rows("t" * len(cells), line, cells))
            continue
        numbers = list(map(_number, cells))
        pattern = "".join(map(_letter, cells, numbers))
        if "t" in pattern and not re.search(r"\d|nan", "".join(cells)):  # Here i is a name.
            pattern, numbers = pattern.replace("n", "t"), [None] * len(cells)
        if not runs or runs[-1].pattern != pattern or "n" not in pattern:
            runs.append(_Rows(pattern, line, cells))
        rows = runs[-1]
        rows.line, rows.cells = line, cells
        for cell, number in zip(cells, numbers, strict=True):
            if number is not None:
                rows.parts.extend((number.real, number.imag))
                rows.is_complex.append(cell.rstrip(") ")[-1] in "ijIJ")
                if "," in cell:
                    rows.commas[bool(_THOUSANDS.fullmatch(cell))] = cell
    return runs


def _letter(cell: str, number: complex | None) -> str:
    if number is not None:
        return "n"
    return "?" if _BROKEN.fullmatch(cell) else "t" if cell else " "


def _names(rows: _Rows, body: _Rows, columns: range) -> list[str] | None:
    """Of these columns, if this is their header."""
    width = len(body.pattern)
    if len(rows.pattern) not in (width, width - 1) or "?" in rows.pattern:
        return None
    if "n" not in rows.pattern:
        return rows.cells[columns.start : columns.stop] if len(rows.pattern) == width else None
    # Numbers name the columns. An index has no name, or pandas gives it an empty one.
    is_plain = re.fullmatch("[ t]*n+", rows.pattern) and not any(rows.is_complex)
    numbers = np.frombuffer(rows.parts, complex)
    is_header = is_plain and (counts(numbers) or (any(body.is_complex) and rows.pattern[0] == " "))
    if not is_header or len(numbers) > len(columns):
        return None
    return [""] * (len(columns) - len(numbers)) + rows.cells[-len(numbers) :]


def _is_title(rows: _Rows, body: _Rows) -> bool:
    """Words above or below the table. A row with a cell missing or mistyped is none."""
    if "?" in rows.pattern or "n" not in rows.pattern:
        return "?" not in rows.pattern
    has_complex = any(re.search(r"\d[ij]\)?$", cell) for cell in rows.cells)
    words = rows.pattern.count("t") - body.pattern.count("t")
    return not has_complex and words > (len(rows.pattern) == len(body.pattern))


def _odd_cell(rows: _Rows, usual: str) -> FileError:
    width = max(len(rows.pattern), len(usual))
    pairs = list(zip(rows.pattern.ljust(width), usual.ljust(width), strict=True))
    odd = [k for k, (own, wanted) in enumerate(pairs) if own != wanted]
    if not odd:
        return FileError(
            f"other lines cut line {rows.line} off from the rest; a file holds one table"
        )
    k = next((k for k in odd if "n" in pairs[k]), odd[0])
    what = f"has {rows.cells[k][:40]!r}" if pairs[k][0] != " " else "is empty"
    if pairs[k][1] == "n":
        return FileError(
            f"line {rows.line}, column {k + 1} {what}, where a number such as 0.5 or 1.5-2j belongs"
        )
    return FileError(
        f"line {rows.line}, column {k + 1} {what}, unlike the other rows; a file holds one table"
    )
