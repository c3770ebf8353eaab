"""Prints how good estimates are: N = 32, with twice the least number of patterns."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from bdris_fast._study.pilots import KINDS, least_count, links, trial
from report import table

N, LINKS, SIZES = 32, 40, (1, 4, 32)
ANTENNAS = [(1, 1), (1, 4), (4, 4)]
FAILED = 0.8  # Of the power with known channels.


def measure(kind: str) -> tuple[list[str], np.ndarray]:
    """A row of the table, and the share, misfit and uncertainty of every link."""
    rng, row, every = np.random.default_rng(KINDS.index(kind)), [kind], []
    for n_rx, n_tx in ANTENNAS:
        shares, errors = [], []
        for size, snr_db in product(SIZES, (20, 60)):
            count = 2 * least_count(n_rx, N, n_tx, size)
            found = trial(
                rng, *links(rng, kind, LINKS, n_rx, N, n_tx), count, snr_db, group_size=size
            )
            every.append([found.share, found.result.misfit, found.result.uncertainty])
            if snr_db == 20:
                shares.append(f"{found.share.mean():.3f}")
            else:
                errors.append(10 * np.log10(np.median(found.error)))
        row += [", ".join(shares), f"{max(errors):.0f} dB"]
    return row, np.concatenate(every, axis=1)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows, parts = zip(*pool.map(measure, KINDS), strict=True)
    names = [name for r, t in ANTENNAS for name in (f"{r} x {t}, power", "error")]
    print(table(["channel", *names], list(rows)))
    share, misfit, uncertainty = np.concatenate(parts, axis=1)
    failed = share < FAILED
    print(f"\n{failed.sum()} of {failed.size} links delivered less than {FAILED}. Of those,")
    print(f"{np.sum(misfit[failed] > 1.5)} had a misfit above 1.5,")
    print(f"and {np.sum(uncertainty[failed] > 0.05)} an uncertainty above 0.05.")
