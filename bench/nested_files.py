"""The time to solve many users in nested cells from a MAT file of version 7.3, over version 7."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from judges import random
from stores import scenario, store

USERS, REPEATS = 1000, 5
NAMES = ["--h-ri", "D{2}.user.channel", "--h-it", "D{1}.basestation{2}.channel"]


def seconds(path: Path, options: list[str]) -> float:
    command = [sys.executable, "-m", "bdris_fast", "solve", str(path), "--theta", "none", *options]
    start = time.perf_counter()
    subprocess.run([*command, "-o", f"{path}.npz", "--force"], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    b, a, c = random(0, (USERS, 1, 64), (USERS, 1, 8), (64, 8))
    print("| each user has | with --h-rt | without |\n| --- | --- | --- |")
    for fields, angles in [("12 fields", 7), ("2 fields", 0)]:
        with tempfile.TemporaryDirectory() as folder:
            paths = [store(k, scenario(b, a, c, angles), f"{folder}/{k}") for k in ("v7", "v7.3")]
            cells = []
            for direct in (["--h-rt", "D{1}.user.channel"], ["--no-direct"]):
                runs = [[seconds(path, NAMES + direct) for path in paths] for _ in range(REPEATS)]
                old, new = map(min, zip(*runs, strict=True))
                cells.append(f"{new / old:.1f}x ({new:.1f} s)")
            print(f"| {fields} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
