"""Prints how long after Ctrl-C a native call stops: the worst of several moments. POSIX only."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable
from functools import partial

import bdris_fast as bd


def latency(call: Callable[[], object], delay: float) -> float:
    sent = []

    def send() -> None:
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(delay, send).start()
    try:
        while True:
            call()
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    many = bd.channels.draw(0, 5000, 256, n_rx=6, n_tx=6)
    large = bd.channels.draw(0, 2, 1200, n_rx=600, n_tx=600)
    calls = {
        "5,000 links of 6 x 6, N = 256": partial(bd.solve_mimo, *many),
        "2 links of 600 x 600, N = 1,200": partial(bd.solve_mimo, *large),
        "their capacity": partial(bd.solve_capacity, *large, noise_power=1e-10),
    }
    print("| diagonal surface | threads | worst ms |\n| --- | --- | --- |")
    for name, solve in calls.items():
        for threads in (1, 2):
            call = partial(solve, group_size=1, tol=0, threads=threads)
            worst = max(latency(call, 0.1 + 0.23 * k) for k in range(8))
            print(f"| {name} | {threads} | {1e3 * worst:.0f} |")
