"""Builds the toolbox, and prints its times under Octave beside a plain m-file and Python."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import savemat

import bdris_fast as bd
from bdris_fast._study.timing import best_seconds
from report import table

PASSES = 5
SISO = [("blocks", 1024), ("blocks", 4096), ("blocks", 8192), ("dense", 256), ("dense", 512)]
SISO += [("none", 8192)]
CASES = [("siso", form, batch) for form, batch in SISO]
CASES += [("mimo", "blocks", 1024), ("capacity", "blocks", 128), ("sum_rate", "blocks", 128)]

# The best time of a call, and the last value that it gave.
TIMED = """
best = Inf; start = tic;
while toc(start) < 0.3, clock = tic; value = {call}; best = min(best, toc(clock)); end
printf('%.17g %.17g\\n', best, {check});
"""


def octave(script: str, folder: str) -> bytes:
    command = ["octave-cli", "--quiet", "--norc", "--no-history", "--eval"]
    path = f"addpath('box', 'box/compat', '{Path(__file__).resolve().parent}');"
    done = subprocess.run([*command, path + script], cwd=folder, stdout=subprocess.PIPE, check=True)
    return done.stdout


def in_turns(*timers: Callable[[], float]) -> list[float]:
    return np.min([[timer() for timer in timers] for _ in range(PASSES)], axis=0).tolist()


def octave_timer(folder: str, call: str, check: str, expected: float) -> Callable[[], float]:
    def timer() -> float:
        printed = octave("load h.mat;" + TIMED.format(call=call, check=check), folder)
        seconds, value = map(float, printed.split())
        assert math.isclose(value, expected, rel_tol=1e-9), (call, value, expected)
        return seconds

    return timer


def one_call(folder: str) -> str:
    r, x, _ = (h[0] for h in bd.channels.draw(0, 1, 64))
    savemat(f"{folder}/h.mat", {"r": r[None], "x": x[:, None]})
    bound = float(bd.compat.func_upper_bound_GC(x, r, 4))
    calls = [f"{name}(r, x, 4)" for name in ("func_theta", "algorithm_1")]
    ours, plain = in_turns(*(octave_timer(folder, c, "abs(r * value * x)^2", bound) for c in calls))
    row = ["N=64, groups of 4", f"{ours * 1e6:.1f}", f"{plain / ours:.0f}x"]
    return table(["func_theta", "us each", "m-file / ours"], [row])


def batched(folder: str, solver: str, form: str, batch: int) -> list[str]:
    antennas = {} if solver == "siso" else {"n_rx": 4, "n_tx": 4}
    channels = bd.channels.draw(0, batch, 64, **antennas)
    savemat(f"{folder}/h.mat", {k: np.moveaxis(h, 0, -1) for k, h in channels._asdict().items()})
    is_rate = solver in ("capacity", "sum_rate")
    noise = {"noise_power": 1e-10} if is_rate else {}
    solve = partial(getattr(bd, f"solve_{solver}"), *channels, group_size=4, threads=1, **noise)
    use = solve if form == "none" else lambda: getattr(solve().theta, form)(threads=1)

    options = f"'GroupSize', 4, 'Threads', 1, 'Theta', '{form}'" + ", 'NoisePower', 1e-10" * is_rate
    call, name = (
        f"bdris.solve_{solver}(h_ri, h_it, h_rt, {options})",
        "rate" if is_rate else "power",
    )
    timer = octave_timer(folder, call, f"sum(value.{name})", getattr(solve(), name).sum())
    numbers = batch * {"dense": 64 * 64, "blocks": 64 * 4, "none": 0}[form]
    floor = octave_timer(folder, f"zeros(2, {numbers})", "columns(value)", numbers)
    ours, empty, python = in_turns(timer, floor, partial(best_seconds, use, 0.3))
    case = f"{solver}{', 4x4' * bool(antennas)}, {form}"
    ratios = [f"{seconds / python:.2f}x" for seconds in (ours, empty)]
    return [case, str(batch), f"{ours / batch * 1e6:.2f}", *ratios]


with tempfile.TemporaryDirectory() as home:
    subprocess.run([sys.executable, "-m", "bdris_fast", "matlab", f"{home}/box"], check=True)
    octave("bdris.build", home)
    print("", one_call(home), "", sep="\n")
    rows = [batched(home, *case) for case in CASES]
    print(
        table(["N=64, groups of 4", "batch", "us each", "Octave / Python", "zeros / Python"], rows)
    )
