"""Links stored as researchers store them, and the place of the true one among inspect's offers."""

import contextlib
import io
import shlex
from typing import NamedTuple

import numpy as np

import bdris_fast as bd
from bdris_fast._cli import main
from judges import random
from stores import cells, store

NAMES = {
    "usual names": [
        ("Hr", "G", "Hd"),
        ("h_r", "G", "h_d"),
        ("H_RI_all", "H_IT_all", "H_RT_all"),
        ("H_ris_ue", "H_bs_ris", "H_bs_ue"),
        ("H2", "H1", "H0"),
    ],
    "short or compound names": [
        ("h", "H", "d"),
        ("f", "G", "d"),
        ("Hi_r_all", "G_all", "Hi_d_all"),
        ("Hk_r", "G", "Hk_d"),
        ("hc", "Hc", "dc"),
        ("H", "W", "D"),
    ],
    "names that say nothing": [("a", "b", "c"), ("X1", "X2", "X3"), ("p", "q", "z")],
    "G for the users' side": [("G", "H", "D")],
}
# Harder kinds, with the share that must be among the first three offers.
CLUTTER = {
    "beside its parts": 0.85,
    "beside its last trial": 0.85,
    "as many antennas as elements": 0.6,
}


class Workspace(NamedTuple):
    variables: dict
    kind: str  # Of file.
    channels: list  # As the solvers take them.
    traits: set


def workspace(seed):
    rng, traits = np.random.default_rng(seed), set()

    def pick(*items):
        return items[rng.integers(len(items))]

    def has(trait, chance):
        traits.update([trait] * (rng.random() < chance))
        return trait in traits

    kind = pick("v6", "v6", "npz", "h5")
    n, users, n_tx = pick(8, 16, 20, 32, 36, 50, 64, 100), pick(1, 1, 2, 3, 4), pick(1, 2, 4, 8, 10)
    users = n_tx if rng.random() < 0.25 else users
    n = n_tx if n_tx >= 8 and has("as many antennas as elements", 0.15) else n
    trials = pick(1, 1, 5, 10, 20, 32, 50, 100)
    traits.add("SISO" if users == n_tx == 1 else "K = Nt" if users == n_tx else "K and Nt differ")
    is_last = trials > 1 and has("trials last", 0.5)
    is_shared = trials > 1 and has("one h_it", 0.35)
    shapes = [(trials, users, n), (1 if is_shared else trials, n, n_tx), (trials, users, n_tx)]
    channels = list(random(seed, *shapes, dtype=np.complex64))[: 2 + has("direct link", 0.65)]
    if has("a real channel", 0.25):
        k = rng.integers(len(channels))
        channels[k] = channels[k].real
    columns, is_squeezed = has("users as columns", 0.5), has("no axes of length 1", 0.5)
    turned = [columns, has("h_it turned", 0.15), columns != has("direct link turned", 0.1)]

    def as_stored(array, is_turned=False):
        array = array.swapaxes(1, 2) if is_turned else array
        array = array[0] if len(array) == 1 else np.moveaxis(array, 0, -1) if is_last else array
        return array.squeeze() if is_squeezed else array

    naming = pick(*NAMES, "usual names", "names that say nothing", "usual names")
    traits.add(naming)
    names = pick(*NAMES[naming])
    if naming == "names that say nothing":
        names = rng.permutation(names).tolist()
    variables = dict(zip(names, map(as_stored, channels, turned), strict=False))
    others = {}
    if has("beside its parts", 0.12):
        for part in ("LOS", "NLOS"):
            own = {name: variables[name] * rng.random() for name in names[:2]}
            others |= {f"{k}_{part}": h for k, h in own.items()} if kind == "npz" else {part: own}
    if trials > 1 and not is_shared and has("beside its last trial", 0.2):
        for name, h, is_turned in zip(names, channels, turned, strict=False):
            own = [as_stored(trial[None], is_turned) for trial in h]
            whole, short = variables.pop(name), name.removesuffix("_all")
            variables[f"{short}_all"] = cells(own) if kind == "v6" else whole
            others[short] = own[-1]
        others[f"{short}_norm"] = own[-1] / 2
        others |= {f"P_{k}": np.ones((users, users), np.complex64) for k in "ab"}
    variables, others = variables | others, {}
    if has("a stored Theta", 0.4):
        shape = pick((1, n, n), (min(trials, 1 + (n < 40) * trials), n, n), (1, n, 1))
        others["Theta"] = as_stored(np.ones(shape, np.complex64))
    if has("a precoder", 0.15):
        others["W"] = as_stored(np.ones((1, n_tx, users), np.complex64))
    if has("a curve", 0.5):
        length = pick(7, 11, 20, max(trials, 2))
        others |= {"rate": rng.random(length), "snr_dB": np.arange(7.0)}
    if naming == "names that say nothing":
        others = {f"y{k}": array for k, array in enumerate(others.values())}
    variables |= {**others, "N": float(n), "noise": 1e-9}
    order = rng.permutation(list(variables))
    return Workspace({str(name): variables[name] for name in order}, kind, channels, traits)


def printed_commands(output):
    return [shlex.split(line)[1:] for line in output.splitlines() if line.startswith("  bdris-")]


def channels_of(command):
    """What a printed command loads."""
    options = dict(zip(words := command[2:], words[1:], strict=False))
    names = {name: options.get(f"--{name.replace('_', '-')}") for name in ("h_ri", "h_it", "h_rt")}
    loaded = bd.load_channels(command[1], **names, axes=options["--axes"])
    return [h.reshape(-1, *h.shape[-2:]) for h in loaded if h is not None]


def is_true(loaded, channels):
    """A SISO link is the same problem backwards, with the same Theta."""
    if len(loaded) != len(channels) or len(loaded[0]) != len(channels[0]):
        return False
    backwards = [loaded[k].swapaxes(1, 2) for k in (1, 0, 2)[: len(loaded)]]
    is_siso = loaded[0].shape[1] == loaded[1].shape[2] == 1
    return any(
        all(a.shape[1:] == b.shape[1:] and (a == b).all() for a, b in zip(h, channels, strict=True))
        for h in [loaded, backwards][: 1 + is_siso]
    )


def place_of_truth(case):
    """Counted from 1, or None if it is not offered. Writes a file in the working folder."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(["inspect", str(store(case.kind, case.variables))]) == 0
    found = [is_true(channels_of(c), case.channels) for c in printed_commands(output.getvalue())]
    return found.index(True) + 1 if any(found) else None
