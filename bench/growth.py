"""Prints how the time and the memory of one link grow with the surface."""

from functools import partial
from itertools import product

import bdris_fast as bd
import peak_memory
from bdris_fast._study.timing import best_seconds
from cases import surface_name
from report import table

rows = []
for is_whole in (True, False):
    for n in (1000, 10_000, 100_000):
        size = n if is_whole else 4
        channels = bd.channels.draw(0, 1, n, n_rx=4, n_tx=4)
        call = partial(bd.solve_capacity, *channels, noise_power=1e-10, group_size=size, threads=1)
        figures = [f"{best_seconds(call, 1) * 1e3:,.1f}", str(call().iterations[0])]
        rows.append([surface_name(n, size), *figures, peak_memory.measure("capacity", n, size)])
for wiring, n in product(peak_memory.WIRINGS, (1000, 10_000)):
    channels = bd.channels.draw(0, 1, n, n_rx=4, n_tx=4)
    call = partial(bd.solve_capacity, *channels, noise_power=1e-10, wiring=wiring, threads=1)
    figures = [f"{best_seconds(call, 1) * 1e3:,.1f}", str(call().iterations[0])]
    rows.append([f"N={n}, {wiring}", *figures, peak_memory.measure(wiring, n, n)])
print(table(["capacity, 4x4", "ms", "iterations", "peak memory / inputs"], rows), end="\n\n")

rows = []
for name, options in peak_memory.HARDWARE.items():
    for n in (10**3, 10**4, 10**5) if "component" in options else (10**4, 10**5, 10**6):
        call = partial(bd.solve_siso, *bd.channels.draw(0, 1, n), threads=1, **options)
        milliseconds = f"{best_seconds(call, 1) * 1e3:,.1f}"
        rows.append([f"N={n}, {name}", milliseconds, peak_memory.measure(name, n, 1)])
print(table(["SISO", "ms", "peak memory / inputs"], rows))
