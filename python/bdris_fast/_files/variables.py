"""The arrays that names select, in one file or several."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.arrays import check_finite, joined
from .._inputs.axes import CHANNELS
from .._types import Array, Shape
from ..hardware._touchstone import ENDINGS as TOUCHSTONE
from . import foreign
from .inventory import holdings, inventory, is_array
from .lookup import channel_of, first_key, match, select, splits
from .names import PARTS, other_parts
from .nodes import Cells, FileError, Node, Numbers, stacked
from .read import SUFFIXES, Source, open_source, reading
from .spelling import Spelling

_ENDINGS = "|".join([*map(re.escape, SUFFIXES + foreign.SUFFIXES), TOUCHSTONE])
_IN_A_FILE = re.compile(rf"(.+?(?:{_ENDINGS}))(?::(.*))?", re.I | re.S)


@dataclass(frozen=True)
class Variable:
    """An array, or its real and imaginary parts. ``names`` select them from the first file.

    An imaginary part of "0" has a name and no node.
    """

    names: tuple[str, ...]
    sources: tuple[Source, ...]
    nodes: tuple[Numbers, ...]

    @property
    def name(self) -> str:
        return ",".join(self.names)

    @property
    def shape(self) -> Shape:
        return self.nodes[0].shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(complex) if len(self.names) == 2 else self.nodes[0].dtype

    @property
    def label(self) -> str:
        """The name that its owner chose."""
        return self.sources[0].path.stem if self.sources[0].is_text else self.nodes[0].name

    def overlaps(self, other: Variable) -> bool:
        """Whether they share numbers, as a stack and one of its cells do."""
        if any(one.is_text and one is two for one in self.sources for two in other.sources):
            return True
        return any(
            _holds(a, b) or _holds(b, a) for a in self.names[: len(self.nodes)] for b in other.names
        )

    def with_imaginary(self, other: Variable) -> Variable:
        for part in (self, other):
            if part.dtype.kind == "c":
                raise FileError(f"{part.name} is complex already, so it is no part of a channel")
        if self.shape != other.shape or self.names == other.names:
            raise FileError(
                "the real and imaginary parts must be two arrays of one shape, got "
                f"{self.name} {self.shape} and {other.name} {other.shape}"
            )
        names, sources = self.names + other.names, self.sources + other.sources
        return Variable(names, sources, self.nodes + other.nodes)

    def load(self) -> Array:
        arrays = []
        for source, node in zip(self.sources, self.nodes, strict=True):
            with reading(source.path):
                arrays.append(node.load())
            check_finite(f"{source.path}: {node.name}", arrays[-1])
        if len(self.names) == 1 or arrays[0].dtype.kind == "c":
            return arrays[0]
        return joined(arrays[0], arrays[1] if len(arrays) == 2 else np.zeros((), arrays[0].dtype))


def _holds(outer: str, inner: str) -> bool:
    """``H`` holds ``H{2}``, and ``s.G`` holds ``s(2).G``."""
    if "{" not in inner and "(" not in inner:
        return inner == outer
    steps = iter(re.split(r"(?=[.{(])", inner))
    is_within = all(step in steps for step in re.split(r"(?=[.{(])", outer))
    return is_within and len({re.sub(r"[{(]\d+[})]", "", name) for name in (outer, inner)}) == 1


class Files:
    """Names are looked up in the first file, unless they begin with another."""

    def __init__(self, paths: Sequence[Path], spelling: Spelling, stack: ExitStack) -> None:
        self._spelling, self._stack = spelling, stack
        self.sources: list[Source] = []
        for path in paths:
            self._open(path)
        self.main = self.sources[0]

    def _open(self, path: Path) -> Source:
        known = (s for s in self.sources if path.exists() and path.samefile(s.path))
        if not (source := next(known, None)):
            self.sources.append(source := open_source(path, self._stack))
        return source

    def all_named(self, wanted: Sequence[Any]) -> dict[str, Variable]:
        """``wanted`` holds a name for each channel, or ``...``, or None for no direct link."""
        return {
            channel: self.named(channel, name)
            for channel, name in zip(CHANNELS, wanted, strict=True)
            if name is not ... and (channel, name) != ("h_rt", None)
        }

    def channels(self, wanted: Sequence[Any]) -> list[Variable]:
        """A channel that is not named is the variable with its own name."""
        named = self.all_named(wanted)
        # The one array of the first file is the channel that is not named.
        is_elsewhere = all(variable.sources[0] is not self.main for variable in named.values())
        is_lone = len(named.keys() - {"h_rt"}) == 1 and (is_elsewhere or _is_npy(self.main))
        found = [
            named.get(channel) or self._find(self.main, channel, None, is_lone)
            for channel, name in zip(CHANNELS, wanted, strict=True)
            if name is not None
        ]
        return [variable for variable in found if variable]

    def if_there(self, use: str) -> Variable | None:
        """The first file's variable of this name, as a channel's is matched."""
        with reading(self.main.path):
            node = None if self.main.is_text else match(self.main.root, use)
        return None if node is None or node.kind == "empty" else self.named(use, node.name)

    def named(self, channel: str, wanted: Any) -> Variable:
        """``channel`` may also be another use, such as "states"."""
        if not isinstance(wanted, (str, os.PathLike)):
            raise TypeError(f"{channel} must be the name of a variable, got {wanted!r}")
        text = os.fspath(wanted)
        for real, imaginary in splits(text):
            if self._selects(real) and not self._selects(text):  # A name may have a comma.
                first = self._one(self.main, channel, real, is_part=True)
                if imaginary == "0" and not self._has(first.sources[0], imaginary):
                    return replace(first, names=(first.name, imaginary))
                home = first.sources[0] if self._has(first.sources[0], imaginary) else self.main
                return first.with_imaginary(self._one(home, channel, imaginary, is_part=True))
        return self._one(self.main, channel, text)

    def _selects(self, text: str) -> bool:
        with suppress(FileError, OSError):
            source, name = self._locate(self.main, text)
            return not name or self._has(source, name)
        return False

    def _one(self, home: Source, channel: str, text: str, is_part: bool = False) -> Variable:
        source, name = self._locate(home, text)
        variable = self._find(source, channel, name, name == "", is_part)
        assert variable
        return variable

    def _locate(self, home: Source, text: str) -> tuple[Source, str]:
        """The file that ``text`` is in, and its name there."""
        other = _IN_A_FILE.fullmatch(text)
        if not other or (other[2] is None and self._has(home, text)):  # H.mat may be a field.
            return home, text
        return self._open(located(other[1], self.main.path)), other[2] or ""

    @staticmethod
    def _has(source: Source, text: str) -> bool:
        with reading(source.path), suppress(FileError):
            return bool(first_key(source.root, text) and select(source.root, text))
        return False

    def _find(
        self, source: Source, channel: str, name: str | None, is_lone: bool, is_part: bool = False
    ) -> Variable | None:
        if source.is_text and is_lone and (name, channel) != (None, "h_rt"):
            name = _only_reading(source, is_part).name
        with reading(source.path):
            try:
                node = select(source.root, name) if name else match(source.root, channel)
                if node is None and name is None and channel == "h_rt":
                    return None
                if not (node := node or (_only_array(source, name is None) if is_lone else None)):
                    raise FileError(f"no variable matches {channel}")
                if node.kind == "empty" or math.prod((numbers := stacked(node)).shape) == 0:
                    raise FileError(f"{node.name} is empty")
                return self.variable(source, numbers)
            except FileError as error:
                if channel not in CHANNELS:
                    raise FileError(f"{error}; {holdings(source.root)}") from None
                advice = f"Name the channels with {self._spelling.names}"
                if channel == "h_rt":
                    advice += f", or pass {self._spelling.no_direct}"
                else:
                    advice += "; bdris-fast inspect suggests how"
                raise FileError(f"{error}; {holdings(source.root)}. {advice}") from None

    def holdings(self) -> str:
        with reading(self.main.path):
            return holdings(self.main.root)

    def verify(self) -> None:
        """Tests the checksums of what was read."""
        for source in self.sources:
            with reading(source.path):
                for check in source.checks:
                    check()

    def variable(self, source: Source, node: Numbers) -> Variable:
        return Variable((self.name(source, node),), (source,), (node,))

    def name(self, source: Source, node: Node) -> str:
        if source is self.main:
            return node.name
        here, beside = _places(str(source.path), self.main.path)
        return f"{source.path if here == beside else source.path.resolve()}:{node.name}"

    def whole(self, part: Variable, pairs: Sequence[tuple[str, str]] = PARTS) -> Variable | None:
        """The two arrays of which this is one, if their names differ by one of these pairs."""
        source, node = part.sources[0], part.nodes[0]
        if node.dtype.kind == "c":
            return None
        for text, is_real in other_parts(f"{source.path.name}/{node.name}", pairs):
            file, _, name = text.partition("/")
            with suppress(FileError, OSError):
                home = self._open(source.path.with_name(file))
                with reading(home.path):
                    other = self.variable(home, stacked(select(home.root, name)))
                first = self.variable(source, node)
                return first.with_imaginary(other) if is_real else other.with_imaginary(first)
        return None

    def nodes(
        self, at_a_glance: bool = False, is_whole: bool = False
    ) -> Iterator[tuple[Source, Node]]:
        for source in list(self.sources):
            with reading(source.path):
                found = inventory(source.root, at_a_glance, is_whole)
            yield from ((source, node) for node in found)

    def arrays(self, nodes: Iterable[tuple[Source, Node]]) -> list[Variable]:
        """Those that hold numbers, with their parts joined."""
        numbers = [(s, n) for s, n in nodes if isinstance(n, Numbers) and 0 not in n.shape]
        found = (self.variable(source, node) for source, node in numbers)
        return list({v.name: v for v in (self.whole(part) or part for part in found)}.values())


def located(text: str, first_file: Path) -> Path:
    here, beside = _places(text, first_file)
    if here != beside:
        raise FileError(f"{text} could be {here.resolve()} or {beside.resolve()}; give one")
    return beside


def _places(text: str, first_file: Path) -> tuple[Path, Path]:
    """A path counts from the working folder or the first file's. They differ if both exist."""
    here, beside = Path(text), first_file.parent / text
    if not beside.exists():
        return here, here
    return here if here.exists() and not here.samefile(beside) else beside, beside


def _only_array(source: Source, is_first_file: bool) -> Node | None:
    """The only variable, or the only one that is no scalar or text."""
    nodes = list(source.root.fields.values())
    if len(nodes) == 1 and (_is_npy(source) or not is_first_file):
        return nodes[0]
    arrays = [node for node in nodes if is_array(node) or isinstance(node, Cells)]
    # Its name may say that it is another channel.
    return arrays[0] if len(arrays) == 1 and not channel_of(arrays[0].name) else None


def _only_reading(source: Source, is_part: bool) -> Node:
    """Of a text table. A real or an imaginary part is real."""
    nodes = list(source.root.fields.values())
    nodes = [node for node in nodes if is_part and node.kind.startswith("float")] or nodes
    if len(nodes) > 1:
        choices = (f"{source.path}:{node.name} for {node.shape} {node.kind}" for node in nodes)
        raise FileError(
            f"{source.path}: the table has {len(nodes)} readings. Name it {'; or '.join(choices)}"
        )
    return nodes[0]


def _is_npy(source: Source) -> bool:
    return source.path.suffix.lower() == ".npy"
