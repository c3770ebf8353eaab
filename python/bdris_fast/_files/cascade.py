"""Stored cascaded channels: the order of their axes, and whether the last element is none.

With several users and antennas the numbers show both, since only an element's have rank one.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from .._inputs.axes import (
    CORE,
    RESERVED,
    Misfit,
    Names,
    Reading,
    axis_names,
    check_special,
    fit,
    in_order,
    one_length_a_name,
)
from .._inputs.cascade import factored, is_only_last, unexplained
from .._types import Array

if TYPE_CHECKING:
    from .load import Request

_ORDERS = (("n", "tx", "rx"), CORE)
_MOST_AXES = 6  # Of which every order is tried for advice.


def read(request: Request, arrays: list[Array], is_last: bool) -> tuple[list[Array], Reading]:
    """``arrays`` are the products, and perhaps a direct link."""
    name, (stored, *direct) = str(request.cascaded), arrays
    if request.axes is None:
        names, others = _usual_axes(name, stored, is_last), list[Names]()
    else:
        names, *others = map(axis_names, request.axes.split(","))
        if "n" not in names or len(others) > len(direct):
            raise Misfit(
                f"axes {request.axes!r} does not fit: name those of {name}, with 'n' for the "
                "elements, and after a comma those of any --h-rt"
            )
    products = _arranged(name, stored, names)
    batch = _batch(names)
    axes = [(*batch, "rx", "n"), (*batch, "n", "tx")]
    if direct:
        axes.append(others[0] if others else tuple(axis for axis in names if axis != "n"))
    elif request.is_direct_last or (request.wanted[2] is ... and _ends_in_direct(name, products)):
        if products.shape[-2] == 1:
            raise Misfit(f"{name} has no element beside its direct link")
        products, direct = products[..., :-1, :], [products[..., -1, :]]
        axes.append((*batch, "rx", "tx"))
    h_ri, h_it, misfits = factored(products)
    if misfits.any():
        is_last_alone = is_only_last(misfits) and not direct
        advice = "If that is the direct link, pass --direct-last" if is_last_alone else ""
        raise Misfit(f"{unexplained(name, misfits)}. {advice or _advice(stored, is_last)}")
    reading = fit([h.shape for h in (h_ri, h_it, *direct)], axes)
    if request.link == "siso" and not reading.is_siso:
        raise Misfit(f"--link siso does not go with {name}, which gives {reading.describe()}")
    return reading.matrices([h_ri, h_it, *direct], request.conjugate), reading


def _batch(names: Names) -> Names:
    return tuple(name for name in names if name not in RESERVED)


def _arranged(name: str, stored: Array, names: Names) -> Array:
    """``(..., K, N, Nt)``."""
    shape = one_length_a_name(name, stored.shape, names)
    for axis, length in zip(names, shape, strict=True):
        if axis not in CORE:
            check_special(name, axis, length)
    return in_order(name, stored.reshape(shape), names, (*_batch(names), *CORE))


def _shows_rank(products: Array) -> bool:
    return min(products.shape[-3::2]) > 1


def _ends_in_direct(name: str, products: Array) -> bool:
    if not _shows_rank(products):
        raise Misfit(
            f"with one user or one antenna, {name} does not show whether the last of its "
            f"{products.shape[-2]} elements is the direct link. Pass --direct-last, --no-direct, "
            "or --h-rt with its name"
        )
    last = products[..., -1:, :]
    return not last.any() or bool(factored(last)[2].any())


def _is_explained(products: Array) -> bool:
    return products.shape[-2] > 1 and not factored(products[..., :-1, :])[2].any()


def _usual_axes(name: str, stored: Array, is_last: bool) -> Names:
    if stored.ndim < 3 and stored.size == max(stored.shape, default=1):
        return ("n",)
    batch, found = _trials(stored.ndim - 3), []
    for order in _ORDERS if stored.ndim > 2 else ():
        names = order + batch if is_last else batch + order
        products = _arranged(name, stored, names)
        users, n, _ = products.shape[-3:]
        # Else the users may as well be trials.
        is_clear = users <= n and (_shows_rank(products) or users == 1 or batch)
        found += [names] * bool(is_clear and _is_explained(products))
    if len(found) != 1:
        raise Misfit(
            f"{name} {stored.shape} does not show itself as cascaded channels in one usual order. "
            + _advice(stored, is_last)
        )
    return found[0]


def _trials(count: int) -> Names:
    return tuple(f"trial{k + 1 if k else ''}" for k in range(count))


def _advice(stored: Array, is_last: bool) -> str:
    if orders := [" ".join(names) for names in _fitting_axes(stored)]:
        options = " or ".join(f'--axes "{order}"' for order in orders[:3])
        return f"It fits {options}, also with rx and tx exchanged"
    trials = _trials(stored.ndim - 2)
    example = " ".join(("n", "tx", *trials) if is_last else (*trials, "n", "tx"))
    return (
        "No order of its axes gives several users and antennas whose products have rank one, to "
        f'1e-3. For one user or one antenna state the axes, as in --axes "{example}"'
    )


def _fitting_axes(stored: Array) -> Iterator[Names]:
    """Judged by the first trial and the last."""
    long = [k for k, length in enumerate(stored.shape) if length > 1]
    for rx, n, tx in permutations(long if len(long) <= _MOST_AXES else (), 3):
        moved = np.moveaxis(stored, (rx, n, tx), (-3, -2, -1))
        ends = np.array([moved[(k,) * (stored.ndim - 3)] for k in (0, -1)])
        if (stored.shape[rx], tx) < (stored.shape[tx], rx) and _is_explained(ends):
            trials = iter(_trials(stored.ndim - 3))
            core = {rx: "rx", n: "n", tx: "tx"}
            yield tuple(core.get(k) or next(trials) for k in range(stored.ndim))
