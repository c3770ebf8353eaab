"""Gets the arrays that the three channels name, from one file or several."""

from __future__ import annotations

import math
import os
import re
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .._inputs.arrays import check_finite
from .._inputs.axes import CHANNELS
from .._types import Array
from .lookup import first_key, holdings, is_array, match, select
from .nodes import FileError, Node, Numbers, inventory, stacked
from .read import SUFFIXES, Source, open_source, reading
from .voice import Voice

_IN_A_FILE = re.compile(rf"(.+?(?:{'|'.join(map(re.escape, SUFFIXES))}))(?::(.*))?", re.I | re.S)


class Gathered:
    """``wanted`` holds a name for each channel: ``...`` to match its own, None for no channel."""

    def __init__(self, path: Path, wanted: tuple[Any, ...], voice: Voice, stack: ExitStack) -> None:
        self._voice, self._stack = voice, stack
        self.main = open_source(path, stack)
        self.sources = [self.main]
        self.names: list[str] = []
        self.arrays: list[Array] = []
        self.origins: list[Source] = []
        # The one array of an .npy file is the channel that is not named.
        self._is_lone = path.suffix.lower() == ".npy" and wanted[:2].count(...) == 1
        found = [self._find(*pair) for pair in zip(CHANNELS, wanted, strict=True)]
        for source, node in filter(None, found):
            self._load(source, node)
        for source in self.sources:
            with reading(source.path):
                for check in source.checks:
                    check()

    def _find(self, channel: str, wanted: Any) -> tuple[Source, Numbers] | None:
        if wanted is None and channel == "h_rt":
            return None
        if wanted is not ... and not isinstance(wanted, (str, os.PathLike)):
            raise TypeError(f"{channel} must be the name of a variable, got {wanted!r}")
        source, name = (self.main, None) if wanted is ... else self._locate(os.fspath(wanted))
        with reading(source.path):
            try:
                node = self._pick(source, channel, name)
                return None if node is None else (source, self._filled(node))
            except FileError as error:
                advice = f"Name the channels with {self._voice.names}"
                if channel == "h_rt":
                    advice += f", or pass {self._voice.no_direct}"
                else:
                    advice += "; bdris-fast inspect suggests how"
                raise FileError(f"{error}; {holdings(source.root)}. {advice}") from None

    def _locate(self, text: str) -> tuple[Source, str | None]:
        """The file that ``text`` is in, and its name there."""
        other = _IN_A_FILE.fullmatch(text)
        if not other or (other[2] is None and self._holds(text)):
            return self.main, text
        here, beside = Path(other[1]), self.main.path.parent / other[1]
        if here.exists() and beside.exists() and not here.samefile(beside):
            raise FileError(f"{here} could be {here.resolve()} or {beside.resolve()}; give one")
        path = beside if beside.exists() else here
        known = (s for s in self.sources if path.exists() and path.samefile(s.path))
        if not (source := next(known, None)):
            self.sources.append(source := open_source(path, self._stack))
        return source, other[2] or ""

    def _holds(self, text: str) -> bool:
        """``H.mat`` may be a field."""
        with reading(self.main.path):
            try:
                return bool(first_key(self.main.root, text) and select(self.main.root, text))
            except FileError:
                return False

    def _pick(self, source: Source, channel: str, name: str | None) -> Node | None:
        if name:
            return select(source.root, name)
        variables = list(source.root.fields.values())
        if len(variables) == 1 and (name == "" or (self._is_lone and channel != "h_rt")):
            return variables[0]
        node = match(source.root, channel)
        if node is None and (channel != "h_rt" or name == ""):
            raise FileError(f"no variable matches {channel}")
        return node

    @staticmethod
    def _filled(node: Node) -> Numbers:
        if node.kind == "empty" or math.prod((numbers := stacked(node)).shape) == 0:
            raise FileError(f"{node.name} is empty")
        return numbers

    def _load(self, source: Source, node: Numbers) -> None:
        with reading(source.path):
            array = node.load()
        check_finite(f"{source.path}: {node.name}", array)
        self.names.append(self._name(source, node))
        self.arrays.append(array)
        self.origins.append(source)

    def unused(self) -> dict[str, Numbers]:
        """The other arrays and complex scalars of the files, by the names that select them."""
        found = {}
        for source in self.sources:
            with suppress(FileError), reading(source.path):  # The channels themselves were whole.
                for node in inventory(source.root):
                    if isinstance(node, Numbers) and (is_array(node) or node.dtype.kind == "c"):
                        found[self._name(source, node)] = node
        inside = tuple(name + sign for name in self.names for sign in "{(.")
        return {k: v for k, v in found.items() if k not in self.names and not k.startswith(inside)}

    def _name(self, source: Source, node: Node) -> str:
        return node.name if source is self.main else f"{source.path}:{node.name}"

    def holdings(self) -> str:
        with reading(self.main.path):
            return holdings(self.main.root)
