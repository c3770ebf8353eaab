"""The readings of a text table. Each is a variable, so a name chooses where there are several."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._inputs.arrays import DOUBLE, joined
from .._types import Array
from .nodes import FileError, Node, Numbers
from .rows import Block, counts, read_block

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_WORDS = {
    "r": r"real|\b(re|i)\b",
    "i": r"imag|\b(im|q)\b",
    "m": r"\b(mag|abs|amp|db\b)",
    "p": r"phase|\b(ang|arg|deg|phi)",
}
_MEANINGS = {
    "header": "without the first row",
    "index": "without the first column",
    "pairs": "with each imaginary part after its real part",
    "halves": "with all imaginary parts after all real parts",
}


def read(text: str) -> dict[str, Node]:
    block = read_block(text)
    x, names = block.values, block.names
    if names[:1] == [""] and names[1:] and (not names[1] or (len(x) > 2 and counts(x[:, 1]))):
        raise FileError("it has two columns of indices; in pandas save it with index=False")
    if block.is_complex.any():
        _check_one_index(block)
    elif named := _by_names(block):
        return {named.name: named}
    return {node.name: node for node in _readings(block)}


def _check_one_index(block: Block) -> None:
    """Real numbers beside complex ones are no channel, if they fill a column or lack brackets."""
    is_real, values = ~block.is_complex[1:, 1:], block.values[:, 1:]
    is_whole = is_real.all(axis=0) & (values != values[0]).any(axis=0)
    is_stray = is_real.any(axis=0)
    if is_stray.any() and (block.has_brackets or np.array_equal(is_stray, is_whole)):
        raise FileError(
            f"column {is_stray.argmax() + 2} of its numbers has real ones among the complex. Keep "
            "only the matrix, with at most one index and one header; or write those as 1+0i"
        )


def _readings(block: Block) -> Iterator[Numbers]:
    x, is_complex, has_brackets = block.values, block.is_complex, block.has_brackets
    tops = _first_lines(x, is_complex, has_brackets)
    # What looks like names may be a title, above a header that counts.
    for top in (0,) if block.names and not (x.shape[1] > 1 and counts(x[0])) else tops:
        is_index = block.names and not block.names[0]
        for left in (1,) if is_index else _first_lines(x[top:].T, is_complex[top:].T, has_brackets):
            words, own = ["header"] * top + ["index"] * left, x[top:, left:]
            if is_complex.any():
                yield _reading([*words, "values"], own.real, own.imag)
                continue
            own, half = own.real, own.shape[1] // 2
            yield _reading([*words, "values"], own)
            if own.shape[1] % 2 == 0:
                yield _reading([*words, "pairs"], own[:, ::2], own[:, 1::2])
            if own.shape[1] % 2 == 0 and half > 1:
                yield _reading([*words, "halves"], own[:, :half], own[:, half:])


def _first_lines(x: Array, is_complex: Array, has_brackets: bool) -> tuple[int, ...]:
    """Where the numbers may begin: at row 0, or at 1 if the first row only labels the columns."""
    line, length = x[0].real, x.shape[1]
    if len(x) == 1 or is_complex[0].any():
        return (0,)
    if is_complex.any() and (has_brackets or (length > 1 and counts(line))):
        return (1,)
    # Spreadsheets write a complex number without an imaginary part as a real one.
    if is_complex[1:, length > 1 :].all():
        return (0,) if length > 1 and np.ptp(line) == 0 else (0, 1)
    steps = np.diff(line)
    is_steady = length > 2 and (steps.min() > 0 or steps.max() < 0)
    is_integer = (line == line.round()).all() and (x != x.round()).any()
    is_label = (counts(line) or is_integer) and not is_complex.any()
    return (0, 1) if is_steady or is_label else (0,)


def _by_names(block: Block) -> Numbers | None:
    """The reading of real numbers, if the header gives it."""
    names = block.names
    kinds = "".join(map(_kind, names))
    if "m" in kinds and "p" in kinds:
        raise FileError(
            f"its columns {names[kinds.index('m')]!r} and {names[kinds.index('p')]!r} are a "
            "magnitude and a phase. Save real and imaginary parts, or complex numbers"
        )
    if "r" not in kinds or "i" not in kinds:
        return None
    left = len(kinds) % 2
    real, imaginary = ([k for k in range(left, len(kinds)) if kinds[k] == own] for own in "ri")
    if not len(real) == len(imaginary) == len(kinds) // 2:
        raise FileError(
            f"its columns are {', '.join(names[:8])}, but only real and imaginary parts are read, "
            "after at most one index. Give each row of the matrix one line"
        )
    x = block.values.real
    return _reading(["index"] * left + ["values"], x[:, real], x[:, imaginary])


def _kind(name: str) -> str:
    words = " ".join(re.findall("dB|[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower()
    return next((kind for kind, pattern in _WORDS.items() if re.search(pattern, words)), " ")


def _reading(words: list[str], real: Array, imaginary: Array | None = None) -> Numbers:
    dtype = real.dtype if imaginary is None else DOUBLE
    kind = ", ".join([dtype.name, *(_MEANINGS[word] for word in words if word in _MEANINGS)])
    load = real.copy if imaginary is None else partial(joined, real, imaginary)
    return Numbers("-".join(words), kind, shape=real.shape, dtype=dtype, read=load)
