"""Plain HDF5, and MAT files of version 7.3, which are HDF5 with MATLAB's classes as attributes."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any

import h5py
import numpy as np

from .._inputs.arrays import as_array
from .._types import Array
from .nodes import (
    MAX_DEPTH,
    MOST_FIELDS,
    MOST_ITEMS,
    Cells,
    Fields,
    FileError,
    Items,
    Node,
    Struct,
    check_fields,
    densify,
    field_name,
    numbers,
    too_deep,
    too_long,
)

with suppress(ImportError):
    import hdf5plugin  # noqa: F401  # It registers compression filters.

_CLASSES = {"double": "f8", "single": "f4"}
_OTHERS = {"char": "text", "logical": "logical", "function_handle": "a function handle"}
_MOST_REPEATS = 10_000  # Groups or cells met again, through links that fan out without end.
_MOST_LINKS = 16  # Soft links that lead to each other.
_TEXT = h5py.h5t.py_create(np.dtype("S255"))

Parents = tuple[Any, ...]


class _NotFollowed(Exception):
    pass


class Tree:
    """With ``matlab`` the axes are reversed: MATLAB is column-major, and HDF5 row-major."""

    def __init__(self, file: Any, matlab: bool) -> None:
        self.file, self.matlab = file, matlab
        self._seen: set[Any] = set()
        self._repeats = 0

    def fields(self, group: Any, name: str, parents: Parents) -> Fields:
        check_fields(name, len(group))
        keys = {k: raw for k, raw in _keys(group).items() if not (self.matlab and k[:1] == "#")}
        return Fields(keys, lambda k: self._member(group, keys[k], field_name(name, k), parents))

    def _member(self, group: Any, key: bytes, name: str, parents: Parents) -> Node:
        try:
            return self._node(self._follow(group, key), name, parents)
        except _NotFollowed as reason:
            return Node(name, str(reason))
        except (KeyError, OSError, TypeError) as error:  # It need not be a channel.
            return Node(name, f"unreadable ({error})")

    def _follow(self, place: Any, path: bytes) -> Any:
        """Goes link by link, since h5py would open any file that one names."""
        steps, count = path.split(b"/"), 0
        while steps:
            if (step := steps.pop(0)) in (b"", b"."):
                continue
            links = place.id.links if isinstance(place, h5py.Group) else None
            kind = links.get_info(step).type if links and links.exists(step) else None
            if kind == h5py.h5l.TYPE_HARD:
                place = place[step]
            elif links and kind == h5py.h5l.TYPE_SOFT and (count := count + 1) <= _MOST_LINKS:
                target = links.get_val(step)
                place = self.file if target.startswith(b"/") else place
                steps = target.split(b"/") + steps
            elif kind == h5py.h5l.TYPE_EXTERNAL:
                raise _NotFollowed("a link to another file, which is not followed")
            else:
                raise _NotFollowed("a link that leads nowhere")
        return _local(place)

    def _node(self, item: Any, name: str, parents: Parents) -> Node:
        kind = _matlab_class(item) if self.matlab else ""
        is_data = isinstance(item, h5py.Dataset)
        if kind and not kind.startswith(("double", "single", "int", "uint", "cell", "struct")):
            if kind == "canonical empty":
                return Node(name, "empty", (0, 0))
            shape = item.shape[::-1] if is_data and kind in _OTHERS else None
            return Node(name, _OTHERS.get(kind, f"an object of class {kind}"), shape)
        is_marked = self.matlab and _has(item, b"MATLAB_empty") and item.attrs["MATLAB_empty"]
        if is_data and (item.shape is None or is_marked):
            return Node(name, "empty")
        if is_data and h5py.check_dtype(ref=(stored := item.dtype)) is not h5py.Reference:
            return self._numbers(item, stored, name, kind)
        if not is_data and not isinstance(item, h5py.Group):
            return Node(name, "a data type")
        if self.matlab and _has(item, b"MATLAB_sparse"):
            return self._sparse(item, name)
        if item.id in parents:
            return Node(name, "a link back to what holds it")
        if len(parents) >= MAX_DEPTH:
            return too_deep(name)
        self._count(item.id)
        parents = (*parents, item.id)
        if is_data and item.size > MOST_ITEMS:
            return too_long(name, self._shape(item))
        if is_data:
            cells = partial(self._cells, item, name, parents)
            return Cells(name, "cell array", shape=self._shape(item), read=cells)
        if kind == "struct" and len(item) <= MOST_FIELDS and (columns := self._columns(item)):
            return self._struct_array(columns, name, parents)
        return Struct(name, kind or "group", read=partial(self.fields, item, name, parents))

    def _count(self, identity: Any) -> None:
        self._repeats += identity in self._seen
        self._seen.add(identity)
        if self._repeats > _MOST_REPEATS:
            raise FileError(f"its links lead to the same groups more than {_MOST_REPEATS:,} times")

    def _shape(self, dataset: Any) -> tuple[int, ...]:
        return dataset.shape[::-1] if self.matlab else dataset.shape

    def _numbers(self, dataset: Any, stored: np.dtype[Any], name: str, kind: str) -> Node:
        try:
            dtype = _class_of(stored, kind)
        except TypeError:
            text = h5py.check_string_dtype(stored)
            return Node(name, "text" if text else f"of type {stored}", self._shape(dataset))
        if dtype.kind == "b":
            return Node(name, "logical", self._shape(dataset))

        def read() -> Array:
            array = as_array(name, _read(name, dataset, stored)).astype(dtype, copy=False)
            return array.T if self.matlab else array

        return numbers(name, self._shape(dataset), dtype, read)

    def _sparse(self, group: Any, name: str) -> Node:
        starts = self._follow(group, b"jc")
        shape = (int(group.attrs["MATLAB_sparse"]), math.prod(starts.shape) - 1)
        if "data" not in list(group):
            return numbers(name, shape, np.dtype("f8"), partial(np.zeros, shape))
        rows, data = self._follow(group, b"ir"), self._follow(group, b"data")
        dtype = as_array(name, np.empty(0, data.dtype)).dtype

        def read() -> Array:
            return densify(shape, rows[()], starts[()], as_array(name, data[()]))

        return numbers(name, shape, dtype, read)

    def _referred(self, reference: Any, name: str, parents: Parents) -> Node:
        try:
            if not reference:
                raise _NotFollowed("empty")
            return self._node(_local(self.file[reference]), name, parents)
        except _NotFollowed as reason:
            return Node(name, str(reason))

    def _references(self, dataset: Any) -> Array:
        return np.asarray(dataset[()]).ravel("C" if self.matlab else "F")

    def _cells(self, dataset: Any, name: str, parents: Parents) -> Items:
        cells = self._references(dataset)
        return Items(len(cells), lambda k: self._referred(cells[k], f"{name}{{{k + 1}}}", parents))

    def _columns(self, group: Any) -> dict[str, Any]:
        """A struct array keeps, for each field, references that have no class of their own."""
        columns = {}
        for key, raw in _keys(group).items():
            is_hard = group.id.links.get_info(raw).type == h5py.h5l.TYPE_HARD
            if not is_hard or h5py.h5a.exists(group.id, b"MATLAB_class", obj_name=raw):
                return {}
            item = columns[key] = group[raw]
            is_data = isinstance(item, h5py.Dataset)
            if not is_data or h5py.check_dtype(ref=_local(item).dtype) is not h5py.Reference:
                return {}
        return columns

    def _struct_array(self, columns: dict[str, Any], name: str, parents: Parents) -> Node:
        references = cache(lambda key: self._references(columns[key]))

        def struct(k: int) -> Node:
            def field(key: str) -> Node:
                return self._referred(references(key)[k], f"{own}.{key}", parents)

            own = f"{name}({k + 1})"
            return Struct(own, "struct", read=partial(Fields, columns, field))

        shapes = {self._shape(column) for column in columns.values()}
        if len(shapes) > 1:
            return Node(name, "a struct array whose fields differ in length")
        if math.prod(shape := shapes.pop()) > MOST_ITEMS:
            return too_long(name, shape)
        return Cells(
            name, "struct array", shape=shape, read=lambda: Items(math.prod(shape), struct)
        )


def _local(item: Any) -> Any:
    if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
        raise _NotFollowed("a link to data in other files, which is not followed")
    return item


@lru_cache
def _class_of(packed: np.dtype[Any], kind: str) -> np.dtype[Any]:
    """The precision follows MATLAB's class, whatever type the numbers were packed in."""
    stored = as_array("", np.empty(0, packed)).dtype
    if kind not in _CLASSES:
        return stored.newbyteorder("=")
    return np.result_type(_CLASSES[kind], "c8") if stored.kind == "c" else np.dtype(_CLASSES[kind])


# These use h5py's low-level interface, which is several times as quick. A file of many
# users has a struct for each.


def _keys(group: Any) -> dict[str, bytes]:
    """HDF5 does not say how a name is encoded. Bytes that are not UTF-8 are shown as escapes."""
    keys: list[bytes] = []
    group.id.links.iterate(keys.append)
    return {key.decode("utf-8", "backslashreplace"): key for key in keys}


def _read(name: str, dataset: Any, stored: np.dtype[Any]) -> Array:
    try:
        if not stored.names:  # The high-level interface is quick too, except for records.
            return np.asarray(dataset[()])
        dataset.id.read(h5py.h5s.ALL, h5py.h5s.ALL, records := np.empty(dataset.shape, stored))
    except OSError:
        settings = dataset.id.get_create_plist()
        for code, _, _, title in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                title = title.decode("utf-8", "replace").partition(";")[0] or "without a name"
                raise FileError(
                    f"{name} is compressed by an HDF5 plugin that is not installed (filter {code}, "
                    f"{title}). Run pip install hdf5plugin, or store it with gzip"
                ) from None
        raise
    return records


def _has(item: Any, attribute: bytes) -> bool:
    return h5py.h5a.exists(item.id, attribute)


def _matlab_class(item: Any) -> str:
    if not _has(item, b"MATLAB_class"):
        return ""
    try:
        h5py.h5a.open(item.id, b"MATLAB_class").read(text := np.empty((), "S255"), _TEXT)
        value = text.item()
    except (OSError, TypeError):  # MATLAB writes one ASCII string, but other programs need not.
        value = item.attrs["MATLAB_class"]
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
