"""Times the installed package beside a build of an earlier commit, case by case and in turn."""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import time
import venv
from pathlib import Path

import numpy as np

from release_cases import CASES, TARGETS
from report import table

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "e5d074b"  # Version 0.3.0.


def build(commit: str) -> Path:
    """The Python of an environment that has that commit. It is made once."""
    home = ROOT / "build" / f"release-{commit}"
    python = home / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not (home / "done").exists():
        venv.create(home, with_pip=True, clear=True)
        wanted = [f"git+{ROOT.as_uri()}@{commit}", f"numpy=={np.__version__}", "threadpoolctl"]
        subprocess.run([python, "-m", "pip", "install", "--quiet", *wanted], check=True)
        (home / "done").touch()
    return python


def start(python: Path | str) -> subprocess.Popen[str]:
    command = [python, Path(__file__).with_name("release_cases.py")]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def measure(worker: subprocess.Popen[str], name: str) -> tuple[float, float]:
    print(name, file=worker.stdin, flush=True)
    reply = worker.stdout.readline()
    if not reply:
        raise SystemExit(f"{worker.args[0]} failed on {name}")
    return tuple(json.loads(reply))


def compare(name: str, workers: list[subprocess.Popen[str]], seconds: float) -> list[str]:
    """The two take turns, so that a slow spell of the machine hits both."""
    turns = [[measure(worker, name) for worker in workers]]
    end = time.perf_counter() + seconds
    while len(turns) < 3 or time.perf_counter() < end:
        turns.append([measure(worker, name) for worker in workers])
    then, now = np.swapaxes(turns, 0, 1)
    (ratio, value), target = np.median(then / now, axis=0) ** [1, -1], TARGETS.get(name)
    verdict = "met" if target and ratio >= target and not value < 0.999 else "missed"
    best = now[:, 0].min()
    return [
        name,
        f"{best * 1e6:,.{2 if best < 1e-4 else 0}f}",
        f"{ratio:.2f}x",
        "" if math.isnan(value) else f"{value:.5f}",
        f"{target:g}x, {verdict}" if target else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--seconds", type=float, default=4, help="for each case, at least")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cases' names")
    options = parser.parse_args()
    names = [name for name in CASES if any(part in name for part in options.only)]
    names.sort(key=lambda name: name not in TARGETS)
    with start(build(options.commit)) as then, start(sys.executable) as now:
        rows = [compare(name, [then, now], options.seconds) for name in names]
    print(table(["case", "us each", "times as fast", "rate or power", "target"], rows))


if __name__ == "__main__":
    main()
