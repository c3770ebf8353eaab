"""Time and peak memory of `bdris-fast solve` on each kind of file, and on ten times that file."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from judges import random
from measurements import write_touchstone
from stores import compressed, doubles, repeated_cells, store, write_mat

N = 16
R, X = (h.real for h in random(0, (1, N), (N, 1)))
# Its own peak, since a child's count of memory starts from its parent's.
SCRIPT = """
import sys, time
from bdris_fast._cli import main
start = time.perf_counter()
assert main(sys.argv[1:]) == 0
print(time.perf_counter() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def text(count: int) -> list[str]:
    np.savetxt("r.csv", random(0, (count, N))[0], delimiter=",")
    return [str(store("npz", {"h_it": X})), "--h-ri", "r.csv", "--axes", "trial n, n"]


def touchstone(count: int) -> list[str]:
    s = np.broadcast_to(0.01 * np.add.outer(*[random(0, (N,))[0]] * 2), (count, N, N))
    name = write_touchstone(f"a.s{N}p", 1e9 + np.arange(count), s)
    return [str(store("npz", {"h_ri": R, "h_it": X})), "--coupling", name, "--frequency", "1e9"]


def stacked(count: int) -> list[str]:
    trials = compressed(repeated_cells("h_ri", count, doubles("", R)))
    return [write_mat(trials, doubles("h_it", X)), "--axes", "1 n trial, n"]


def unasked(count: int) -> list[str]:
    others = compressed(repeated_cells("others", count, doubles("", np.ones((1, 3)))))
    return [write_mat(others, doubles("h_ri", R), doubles("h_it", X))]


def cascaded(count: int) -> list[str]:
    b, c = random(0, (count, 2, N, 1), (count, 1, N, 2))
    return [str(store("npz", {"H": b * c})), "--cascaded", "H"]


CASES: dict[str, tuple[Callable[[int], list[str]], int]] = {
    f"Rows of {N} complex numbers in text": (text, 10_000),
    f"Frequencies of {N} ports in Touchstone": (touchstone, 1000),
    "Cells that are stacked": (stacked, 100_000),
    "Cells that are not asked for": (unasked, 100_000),
    f"Cascaded links of 2 x {N} x 2": (cascaded, 10_000),
}


def cost(arguments: list[str]) -> str:
    options = ["solve", *arguments, "-o", "out.npz", "--force", "--theta", "none"]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *options], check=True, capture_output=True)
    seconds, kilobytes = map(float, done.stdout.split()[-2:])
    return f"{seconds:.2f} s, {kilobytes / 1000:.0f} MB"


def main() -> None:
    print("| file | count | cost | ten times the count |\n" + "| --- " * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, (write, count) in CASES.items():
            print(f"| {name} | {count:,} | {cost(write(count))} | {cost(write(10 * count))} |")
        os.chdir(Path(__file__).parent)


if __name__ == "__main__":
    main()
