"""What to do about shapes that a solver refuses. Every hint has been tried on the shapes."""

from __future__ import annotations

from collections.abc import Sequence

from .._types import Array
from .arrays import all_real
from .axes import CHANNELS, MATRICES, UNIT, Reading
from .conventions import MISO, VECTORS, by_place
from .ranking import likeliest, ranked

CORES = {"solve_siso": VECTORS, "solve_miso": MISO, "solve_mimo": MATRICES}
CONJUGATE = 'conjugate=("h_ri", "h_rt")'
_MOST_HINTS = 2


def hint(solver: str, arrays: Sequence[Array]) -> str:
    """Sentences to follow an error of ``solver``, or nothing."""
    if any(array.size == 0 for array in arrays):
        return ""
    is_from_matlab = all(a.flags.f_contiguous for a in arrays) and any(a.flags.fnc for a in arrays)
    ranking = ranked([array.shape for array in arrays], all_real(arrays), last=is_from_matlab)
    text, columns = "", False
    offers = likeliest(ranking, _MOST_HINTS)
    if solver == "solve_siso" and not any(reading.is_siso for reading in offers):
        offers[1:] = [reading for _, reading in ranking if reading.is_siso][:1] or offers[1:]
    for reading in offers:
        words = _remedy(solver, reading)
        text += f". {words}, as {reading.describe()}"
        if not words.startswith("solve_"):
            takes = solver if solver == "solve_siso" and reading.is_siso else "solve_mimo"
            text += f": {call_of(reading)}" + f" for {takes}" * (takes != solver)
            columns |= has_columns(reading)
    return text + columns * conjugation(CONJUGATE)


def _remedy(solver: str, reading: Reading) -> str:
    """The simplest way to get this reading, in words."""
    shapes = reading.shapes
    if solver == "solve_siso" and reading.is_same(by_place(shapes, (("n", UNIT), (UNIT, "n"), ()))):
        return "A transpose of both would fit (h_ri is the row, and h_it the column)"
    own = list(CORES[solver][: len(shapes)])
    columns = [k for k, core in enumerate(own) if shapes[k][len(core) :][-1:] == (1,)]
    cores = tuple((*core, UNIT) if k in columns else core for k, core in enumerate(own))
    if columns and reading.is_same(by_place(shapes, cores)):
        return " and ".join(f"{CHANNELS[k]}[..., 0]" for k in columns) + " would fit"
    for name, cores in CORES.items():
        if name != solver and reading.is_same(by_place(shapes, cores)):
            return f"{name} takes these shapes"
    turned = [k for k, core in enumerate(own) if core[-1:] == reading.axes[k][-2:-1] != ()]
    if turned and reading.is_same(by_place(shapes, own, swapped=turned)):
        return f"A transpose of {' and '.join(CHANNELS[k] for k in turned)} would fit"
    if any(reading.is_same(by_place(shapes, cores, last=True)) for cores in CORES.values()):
        return "The batch axes would fit last, as in MATLAB"
    return "Other axes would fit"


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
