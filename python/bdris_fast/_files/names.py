"""What the name of an array suggests. That orders offers and refuses doubts, but solves nothing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import product

_SOURCE, _SURFACE, _USER = "(bs|ap|tx|[abst])", "(ris|irs|[ri])", "(ue|users?|rx|[udk])"
_LINK = "{}(to|2)?{}"
_ROLES = {
    "h_it": f"it|[gt1]|incident|forward|bs|{_LINK.format(_SOURCE, _SURFACE)}",
    "h_rt": f"rt|0|d[^b]?|dir(ect)?|{_LINK.format(_SOURCE, _USER)}",
    "h_ri": f"ri|r|2|reflect(ed)?|{_LINK.format(_SURFACE, _USER)}|{_USER}",
}
_PADDING = r"channels?|chan|\b(all|list|set|data|mat|true|est|train|test|real|imag|re|im)\b|\W"
_NO_CHANNEL = (
    r"theta|ph[ia]|precod|beam|\b[wv]\b|rate|si?nr|pow|gain|capac|nois|loss|loc|pos|dist|angle|"
    r"delay|freq|result|curve|iter|mse|obj"
)
PARTS = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("_r", "_i"), ("_i", "_q")]
_MAGNITUDES = ("mag", "magnitude", "abs", "amp", "amplitude", "gain", "db")
POLAR = list(product(_MAGNITUDES, ("phase", "angle", "ang", "arg", "phi", "deg", "rad")))


def _words(name: str) -> str:
    """Those of the last field, in lower case."""
    last = re.sub(r"[{(][\d, ]*[})]", "", name).rpartition(".")[2]
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", last).lower()


def role(name: str, is_complex: bool = False) -> str | None:
    """The channel that arrays of this name usually are, or "other" for results and settings."""
    words = _words(name)
    symbol, *rest = re.sub(_PADDING, " ", words).split() or [""]
    whole = "".join([symbol, *rest])
    subscripts = []
    if symbol[:1] in "hgz":  # Hd_k is a direct link, and so is Hi_d.
        subscripts = ["".join(rest)] * (not _channel(symbol[1:])) + [whole[1:]]
    # A short name of real numbers is more often a setting, such as a distance d.
    subscripts += [whole] * (is_complex or len(whole) > 3 or whole == "g")
    if channel := next(filter(None, map(_channel, subscripts)), None):
        return channel
    return "other" if re.search(_NO_CHANNEL, words) else None


def _channel(subscript: str) -> str | None:
    return next(
        (name for name, pattern in _ROLES.items() if re.fullmatch(pattern, subscript)), None
    )


def parts_of(name: str) -> frozenset[str]:
    """``LOS.Hr_all{2}`` has four."""
    return frozenset(re.findall(r"[{(][\d, ]*[})]|[^\W_]+", name))


def is_impedance(name: str) -> bool:
    return _words(name).startswith("z") and role(name) in _ROLES


def is_coupling(name: str) -> bool:
    return bool(
        re.fullmatch(r"z(ii|ss|rr|c|mc?|mutual|coupling|ris)", re.sub(_PADDING, "", _words(name)))
    )


def is_frequency(name: str) -> bool:
    return bool(re.search(r"freq|\b(f|fs|[kmg]?hz)\b", _words(name)))


def other_parts(name: str, pairs: Sequence[tuple[str, str]]) -> Iterator[tuple[str, bool]]:
    """What the other part would be called, and whether ``name`` is then the first of its pair."""
    for pair in pairs:
        if not any(word in name.lower() for word in pair):
            continue
        for case in (str.lower, str.title, str.upper):
            real, imaginary = map(case, pair)
            for own, other, is_real in ((real, imaginary, True), (imaginary, real, False)):
                word = own + ("(?![A-Za-z])" if own[0] == "_" else "(?![a-z])")
                if places := list(re.finditer(word, name)):
                    yield name[: places[-1].start()] + other + name[places[-1].end() :], is_real
                if len(places) > 1:
                    yield re.sub(word, other, name), is_real
