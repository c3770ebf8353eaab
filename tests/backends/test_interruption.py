"""Ctrl-C, and the end of the process, in the middle of a native call.

Nothing here reads a clock; bench/interrupt_latency.py measures how soon a call stops.
"""

import _thread
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from operator import methodcaller
from types import SimpleNamespace

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._backends.choice import select
from bdris_fast._solvers import solve as calling
from judges import random, run_python

pytestmark = pytest.mark.usefixtures("native")

# Far more work than any test could wait for.
ENDLESS = [(100, 1, 16, 1024), (100, 1024, 16)]


@contextmanager
def stopped_in_the_native_call(monkeypatch, first, skipped=0):
    """Calls ``first`` and then the kernel from C, so that no signal handler can run in between."""
    returned, skips = [], [True] * skipped

    def solve(problem, options):
        calls = [first, partial(select("native").solve, problem, options)]
        if skips and skips.pop():
            return calls[1]()
        return returned.extend(map(methodcaller("__call__"), calls))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(calling, "select", lambda _: SimpleNamespace(solve=solve))
            with pytest.raises(KeyboardInterrupt):
                yield
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(returned) == 1, "the kernel ran to its end"
    assert bd.solve_mimo([[3]], [[2]], [[1]]).power == pytest.approx(49)


@pytest.mark.parametrize("threads", [1, 2])
def test_another_thread_runs_during_a_batch_and_stops_it(monkeypatch, threads):
    h, gate, interval = random(0, *ENDLESS), threading.Lock(), sys.getswitchinterval()
    gate.acquire()
    sender = threading.Thread(target=lambda: (gate.acquire(), signal.raise_signal(signal.SIGINT)))
    sender.start()
    sys.setswitchinterval(1000)  # The sender now runs only if the call lets go of the GIL.
    try:
        with stopped_in_the_native_call(monkeypatch, gate.release):
            bd.solve_mimo(*h, group_size=1, tol=0, threads=threads)
    finally:
        sys.setswitchinterval(interval)
    sender.join()


@pytest.mark.parametrize("method", ["ascent", "alternating"])
@pytest.mark.parametrize(("links", "threads"), [(1, 1), (2, 2), (1, 3)])
def test_ctrl_c_stops_a_link_that_has_begun(monkeypatch, links, threads, method):
    h = random(0, (links, 600, 1200), (1200, 600), (600, 600))
    with stopped_in_the_native_call(monkeypatch, _thread.interrupt_main):
        bd.solve_mimo(*h, group_size=1, method=method, tol=0, threads=threads)


@pytest.mark.parametrize(
    "solve",
    [
        bd.solve_capacity,
        bd.solve_sum_rate,
        partial(bd.solve_sum_rate, user_antennas=2),
        bd.solve_max_min_rate,
        partial(bd.solve_min_power, sinr=3),
    ],
    ids=["capacity", "sum rate", "joint sum rate", "fair rate", "least power"],
)
@pytest.mark.parametrize(
    "surface",
    [
        {"group_size": 2},
        {"states": [1, -1]},
        {"wiring": "band:2"},
        {"group_size": 1, "coupling": bd.hardware.Coupling(50 * np.eye(64) + 1j)},
    ],
)
def test_ctrl_c_stops_the_search_for_one_rate(monkeypatch, solve, surface):
    h = random(0, (4, 64), (64, 4), (4, 4))
    with stopped_in_the_native_call(monkeypatch, _thread.interrupt_main):
        solve(*h, noise_power=1, restarts=10**9, max_iter=10**12, **surface)


def test_ctrl_c_stops_the_search_for_components(monkeypatch):
    r, x = random(0, (64,), (64,))  # The first call finds the ideal design.
    with stopped_in_the_native_call(monkeypatch, _thread.interrupt_main, skipped=1):
        bd.solve_siso(r, x, component=bd.hardware.varactor(2.4e9), restarts=10**5)


def test_ctrl_c_stops_the_search_for_states(monkeypatch):
    h, table = random(0, (1, 40_000), (40_000, 1)), random(1, (200_000, 2, 2))[0] / 9
    with stopped_in_the_native_call(monkeypatch, _thread.interrupt_main):
        bd.solve_mimo(*h, states=table)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_ctrl_c_works_in_the_child_that_another_thread_forked(monkeypatch):
    h = random(0, (2, 600, 1200), (1200, 600), (600, 600))

    def fork():
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        try:
            with stopped_in_the_native_call(monkeypatch, _thread.interrupt_main):
                bd.solve_mimo(*h, group_size=1, tol=0, threads=2)
            os._exit(7)
        finally:
            os._exit(1)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(fork).result() == 7


# The main thread leaves once the worker has let go of the GIL inside a native call. Python then
# frees `keep`, and that waits in the midst of the exit, while the worker asks for the GIL again.
LEAVE_EARLY = """
    import signal, sys, threading, time
    from multiprocessing.pool import ThreadPool
    import numpy as np, bdris_fast as bd
    from bdris_fast._backends.choice import select
    from bdris_fast._solvers import solve as calling

    inside, native = threading.Event(), select("native")
    class Announcing:
        def solve(self, *arguments):
            inside.set()
            return native.solve(*arguments)
    class Lingering:
        def __del__(self, sleep=time.sleep):
            sleep(0.5)

    def work():
        rng = np.random.default_rng(0)
        h = [rng.normal(size=shape) for shape in {shapes}]
        while True:
            bd.solve_mimo(*h, group_size=1, tol=0, threads={threads})

    calling.select, sys.keep = lambda _: Announcing(), Lingering()
    sys.setswitchinterval(1000)
"""
ENDINGS = {
    "a daemon thread": """
    threading.Thread(target=work, daemon=True).start()
    inside.wait()
    print("left")
""",
    "Ctrl-C under ThreadPool": """
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPool(2) as pool:
            job = pool.apply_async(work)
            inside.wait()
            signal.raise_signal(signal.SIGINT)
            job.get()
    except KeyboardInterrupt:
        print("left")
""",
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    ("shapes", "threads"),
    [(ENDLESS, 1), (ENDLESS, 2), ([(50, 4, 16), (16, 4)], 1)],
    ids=["a long call", "a long call on two threads", "short calls"],
)
def test_python_exits_cleanly_during_a_call(shapes, threads, ending):
    script = LEAVE_EARLY.format(shapes=shapes, threads=threads) + ENDINGS[ending]
    assert run_python(script) == "left\n"
