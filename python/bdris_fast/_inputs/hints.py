"""What to do about shapes that a solver refuses. Every hint has been tried on the shapes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from .._types import Array, Shape
from .axes import CHANNELS, MATRICES, UNIT, Names, Reading
from .conventions import MISO, VECTORS, by_place
from .search import pairs_everything, readings

CORES = {"solve_siso": VECTORS, "solve_miso": MISO, "solve_mimo": MATRICES}
CONJUGATE = 'conjugate=("h_ri", "h_rt")'
_MOST_HINTS = 2


def hint(solver: str, arrays: Sequence[Array]) -> str:
    """Sentences to follow an error of ``solver``, or nothing."""
    shapes = [array.shape for array in arrays]
    if any(array.size == 0 for array in arrays):
        return ""
    found: dict[str, tuple[str, Reading]] = {}
    for words, reading in _usual(solver, shapes):
        if reading and reading.sizes[1] > 1 and not pairs_everything(reading):
            found.setdefault(reading.describe(), (words, reading))
    if not found:
        for reading in readings(shapes, all_real(arrays)):
            found.setdefault(reading.describe(), ("Other axes would fit", reading))
    text, columns = "", False
    for words, reading in list(found.values())[:_MOST_HINTS]:
        text += f". {words}, as {reading.describe()}"
        if not words.startswith("solve_"):
            takes = solver if solver == "solve_siso" and reading.is_siso else "solve_mimo"
            text += f": {call_of(reading)}" + f" for {takes}" * (takes != solver)
            columns |= has_columns(reading)
    return text + columns * conjugation(CONJUGATE)


def _usual(solver: str, shapes: Sequence[Shape]) -> Iterator[tuple[str, Reading | None]]:
    own = CORES[solver]
    if solver == "solve_siso":
        words = "A transpose of both would fit (h_ri is the row, and h_it the column)"
        yield words, by_place(shapes, (("n", UNIT), (UNIT, "n"), ()))
    for chosen in _subsets([k for k, core in enumerate(own[: len(shapes)]) if len(core) < 2]):
        columns: list[Names] = [
            (*core, UNIT) if k in chosen else core for k, core in enumerate(own)
        ]
        words = " and ".join(f"{CHANNELS[k]}[..., 0]" for k in chosen)
        yield f"{words} would fit", by_place(shapes, columns)
    for name, cores in CORES.items():
        # Vectors that fit solve_miso fit as matrices too, but as another problem.
        if name != solver and not (name == "solve_mimo" and _is_miso_batch(shapes)):
            yield f"{name} takes these shapes", by_place(shapes, cores)
    for cores in (own, *CORES.values()):
        if max(map(len, shapes)) > 2:
            yield "The batch axes would fit last, as in MATLAB", by_place(shapes, cores, last=True)
    for chosen in _subsets([k for k, shape in enumerate(shapes) if len(shape) > 1]):
        words = " and ".join(CHANNELS[k] for k in chosen)
        yield f"A transpose of {words} would fit", by_place(shapes, own, swapped=chosen)


def _is_miso_batch(shapes: Sequence[Shape]) -> bool:
    return shapes[0][:-1] == shapes[1][:-2] and by_place(shapes, MISO) is not None


def _subsets(items: list[int]) -> list[tuple[int, ...]]:
    sizes = range(1, len(items) + 1)
    subsets = [chosen for size in sizes for chosen in combinations(items, size)]
    # Users as columns turn h_ri and h_rt together, which a square h_rt would hide.
    return sorted(subsets, key=lambda chosen: chosen != (0, 2))


def all_real(arrays: Sequence[Array]) -> bool:
    return all(array.dtype.kind != "c" for array in arrays)


def call_of(reading: Reading) -> str:
    return f'bd.arrange({", ".join(CHANNELS[: len(reading.axes)])}, axes="{reading.text()}")'


def has_columns(reading: Reading) -> bool:
    """Whether ``h_ri`` holds a column for each user, as models that conjugate it do."""
    names = reading.axes[0]
    if names == ("n",):
        return not reading.is_siso
    before, after = names[: names.index("n")], names[names.index("n") + 1 :]
    return bool(set(after) - {"complex"}) and not {"rx", UNIT} & set(before)


def conjugation(option: str) -> str:
    return (
        ". The model h_d^H + h_r^H Theta G needs the conjugate transpose of h_ri and of h_rt: "
        f"for it add {option}"
    )
