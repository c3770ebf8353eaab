"""Prints how good estimates are, with twice the least number of patterns."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from bdris_fast._study.pilots import ANGLES, KINDS, least_count, links, rician_links, trial
from report import table

N, LINKS, SIZES = 32, 40, (1, 4, 32)
ANTENNAS = [(1, 1), (1, 4), (4, 4)]
FAILED, GOOD = 0.8, 0.95  # Of the power with known channels.


def measure(kind: str) -> tuple[list[str], np.ndarray]:
    """A row of the table, and the share and whether it converged, of every link."""
    rng, row, every = np.random.default_rng(KINDS.index(kind)), [kind], []
    for n_rx, n_tx in ANTENNAS:
        shares, errors = [], []
        for size, snr_db in product(SIZES, (20, 60)):
            count = 2 * least_count(n_rx, N, n_tx, size)
            found = trial(
                rng, *links(rng, kind, LINKS, n_rx, N, n_tx), count, snr_db, group_size=size
            )
            every.append([found.share, found.result.converged])
            if snr_db == 20:
                shares.append(f"{found.share.mean():.3f}")
            else:
                errors.append(10 * np.log10(np.median(found.error)))
        row += [", ".join(shares), f"{round(max(errors))} dB"]
    return row, np.concatenate(every, axis=1)


def measure_rician(n: int, rician_db: float) -> list[str]:
    """The mean and the least share of a 4 x 4 link over special and random angles."""
    rng, row = np.random.default_rng(n), [str(n), f"{rician_db:g}"]
    angles = [*ANGLES, *rng.uniform(-90, 90, (8, 2))]
    for size in (1, 2, 4, 16, n):
        channels = rician_links(rng, rician_db, angles, 4, n, 4)
        share = trial(rng, *channels, 2 * least_count(4, n, 4, size), 20, group_size=size).share
        row.append(f"{share.mean():.3f}, {share.min():.3f}")
    return row


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows, parts = zip(*pool.map(measure, KINDS), strict=True)
        cases = product((32, 48, 64, 128), (np.inf, 20, 10))
        rician = list(pool.map(measure_rician, *zip(*cases, strict=True)))
    names = [name for r, t in ANTENNAS for name in (f"{r} x {t}, power", "error")]
    print(table(["channel", *names], list(rows)))
    share, converged = np.concatenate(parts, axis=1)
    failed, good = share < FAILED, share > GOOD
    print(f"\nOf {share.size} links, {failed.sum()} delivered less than {FAILED},")
    print(f"and {converged[failed].sum():.0f} of those had converged.")
    print(
        f"{good.sum()} delivered more than {GOOD}, and {converged[good].sum():.0f} of those had.\n"
    )
    groups = ["diagonal", "groups of 2", "groups of 4", "groups of 16", "fully connected"]
    print(table(["N", "Rician factor, dB", *groups], rician))
