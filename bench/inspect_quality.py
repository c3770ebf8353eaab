"""How often `bdris-fast inspect` offers the true reading of a simulated workspace, and where."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from workspaces import place_of_truth, workspace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    # The points of the ranking were chosen on lower seeds.
    parser.add_argument("--first-seed", type=int, default=20_000)
    parser.add_argument("--count", type=int, default=3000)
    options = parser.parse_args()
    places: dict[str, list[int | None]] = {}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for seed in range(options.first_seed, options.first_seed + options.count):
            case = workspace(seed)
            place = place_of_truth(case)
            for trait in ("all", *case.traits):
                places.setdefault(trait, []).append(place)
        os.chdir(Path(__file__).parent)
    print("| workspaces | count | first | in the first three | offered |\n" + "| --- " * 5 + "|")
    for trait, found in sorted(places.items(), key=lambda item: -len(item[1])):
        shares = [sum(0 < (p or 0) <= most for p in found) / len(found) for most in (1, 3, 5)]
        print(f"| {trait} | {len(found)} |", *(f"{share:.1%} |" for share in shares))


if __name__ == "__main__":
    main()
