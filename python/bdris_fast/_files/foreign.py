"""Names the formats that are not read, each with the line that converts it."""

from __future__ import annotations

import re
import zlib
from contextlib import suppress
from pathlib import Path

from .nodes import FileError

_TORCH, _PICKLE, _TABLES = (".pt", ".pth"), (".pkl", ".pickle"), (".csv", ".tsv", ".txt", ".dat")
SUFFIXES = (*_TORCH, *_PICKLE, *_TABLES)
_OCTAVE = {b"# Created by Octave": "text", b"Octave-1-": "binary"}
_NUMBERS = re.compile(rb"\s*[-+\dIN][-+.,\s\deEijInfNa]*")
_TRUST = "If you trust it, convert"  # Unpickling runs code from the file.


def refuse(path: Path, start: bytes, is_read: bool, formats: str) -> None:
    """``start`` is the file's first bytes, and ``is_read`` says that its suffix is one of ours."""
    suffix, name, packed = path.suffix.lower(), repr(str(path)), start.startswith(b"\x1f\x8b")
    with suppress(zlib.error):
        start = zlib.decompressobj(31).decompress(start, len(start)) if packed else start
    octave = next((kind for sign, kind in _OCTAVE.items() if start.startswith(sign)), None)
    if octave or (packed and (suffix == ".mat" or start.startswith(b"MATLAB"))):
        what = f"Octave's {'compressed (-zip)' if packed else octave} format"
        out = str(_converted(path, ".mat"))
        source, target = ("'" + text.replace("'", "''") + "'" for text in (str(path), out))
        line = f"s = load({source}); save('-v7', {target}, '-struct', 's')"
        raise FileError(
            f"this is {what}, which is not read. Write it with save -v7, or convert it in Octave: "
            f"{line}"
        )
    if (suffix in _TABLES and 0 not in start) or (suffix == ".mat" and _NUMBERS.fullmatch(start)):
        what = "a table of text"
        if suffix == ".mat":
            what += (
                ", as from save -ascii, and not a .mat file. It has lost any imaginary parts, "
                "which save -v7 keeps"
            )
        lines = f"open({name}, encoding='utf-8-sig').read().replace('i', 'j').splitlines()"
        commas = ", delimiter=','" * (b"," in start)
        value = f"np.loadtxt({lines}, complex, ndmin=2{commas})"
        advice = _in_python(path, "Convert", "", value)
    elif suffix in _TORCH:
        what = "a PyTorch file"
        advice = _in_python(path, _TRUST, "torch, ", f"torch.load({name}, map_location='cpu')")
    elif suffix in _PICKLE:
        what = "a Python pickle, which is unsafe to load"
        advice = _in_python(path, _TRUST, "pickle, ", f"pickle.load(open({name}, 'rb'))")
    elif is_read:
        return
    else:
        raise FileError(f"the name must end in {formats}")
    raise FileError(f"this is {what}. The formats that are read are {formats}. {advice}")


def pickled_array(path: Path, member: str) -> FileError:
    """For the file that NumPy makes of a dictionary. ``member`` is its name in an archive."""
    index = f"[{member!r}]" * (path.suffix.lower() == ".npz")
    value = f"np.load({str(path)!r}, allow_pickle=True){index}.tolist()"
    return FileError(
        "it holds a pickled object, such as a dictionary, which is unsafe to load. "
        + _in_python(path, _TRUST, "", value)
    )


def _in_python(path: Path, verb: str, modules: str, value: str) -> str:
    arrays = "**(d if isinstance(d, dict) else {'h': d})" if verb == _TRUST else "h=d"
    out = str(_converted(path, ".npz"))
    return (
        f"{verb} it in Python: import {modules}numpy as np; d = {value}; "
        f"np.savez({out!r}, {arrays})"
    )


def _converted(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.stem}-converted{suffix}")
