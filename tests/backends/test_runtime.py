"""The package among threads, forks, signals and other libraries."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import bdris_fast as bd
from bdris_fast._backends import choice
from judges import assert_same_bits, random

POSIX = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


def python(script):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)],
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_calls_from_many_threads(native):
    links = [random(seed, (300, 2, 64), (300, 64, 2)) for seed in range(8)]

    def solve(h):
        return bd.solve_mimo(*h, group_size=4, threads=3), bd.solve_siso(
            h[0], h[0][::-1], threads=2
        )

    with ThreadPoolExecutor(8) as pool:
        for h, together in zip(links * 3, pool.map(solve, links * 3), strict=True):
            for one, other in zip(solve(h), together, strict=True):
                assert_same_bits(one, other)


def test_the_gil_is_released(native):
    h, ticks, solving = random(0, (3000, 4, 16), (3000, 16, 4), (4, 4)), [], threading.Event()
    ticker = threading.Thread(target=lambda: (solving.wait(), ticks.append(1)))
    interval = sys.getswitchinterval()
    ticker.start()
    h[2] = h[2] * h[0][..., :4]
    sys.setswitchinterval(100)  # The ticker now runs only if this thread lets go.
    try:
        solving.set()
        bd.solve_mimo(*h, threads=1)
        assert ticks == [1]
    finally:
        sys.setswitchinterval(interval)
        ticker.join()


@POSIX
def test_a_child_forked_after_a_threaded_call(native):
    output = python("""
        import os, bdris_fast as bd
        h = bd.channels.draw(0, 2000, 16, n_rx=2, n_tx=2)
        expected = bd.solve_mimo(*h, threads=3).power
        if os.fork() == 0:
            os._exit(7 if (bd.solve_mimo(*h, threads=3).power == expected).all() else 1)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """)
    assert output == "7\n"


LONG_CALLS = {
    "many links": lambda: (random(0, (2000, 1, 6, 256), (1000, 256, 6)), {"group_size": 1}),
    "two slow links": lambda: (
        random(0, (2, 600, 1200), (1200, 600), (600, 600)),
        {"group_size": 1, "tol": 0},
    ),
}


@POSIX
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_stops_a_call_within_a_second(native, call, threads):
    h, options = LONG_CALLS[call]()
    sent = []
    timer = threading.Timer(
        0.3, lambda: (sent.append(time.monotonic()), os.kill(os.getpid(), signal.SIGINT))
    )
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            bd.solve_mimo(*h, threads=threads, **options)
        if "ASAN_OPTIONS" not in os.environ:  # An instrumented build is many times slower.
            assert time.monotonic() - sent[0] < 1
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert bd.solve_mimo([[3]], [[2]], [[1]]).power == pytest.approx(49)


def test_importing_changes_no_floating_point_mode_and_loads_only_numpy():
    output = python("""
        import sys
        def mode(tiny=5e-324, small=1e-310, third=3.0):
            return [x.hex() for x in (tiny * 2, small / 2, 1 / third, -1 / third, 2 / third + 1)]
        before = mode()
        import bdris_fast as bd
        bd.solve_mimo([[1]], [[1]], [[1]]).theta.dense()
        print(mode() == before, {"scipy", "torch", "jax", "matplotlib", "h5py"} & set(sys.modules))
    """)
    assert output == "True set()\n"


@pytest.mark.skipif(
    sys.platform != "linux" or "ASAN_OPTIONS" in os.environ,
    reason="reads the peak memory of a plain Linux process",
)
def test_a_million_elements_in_under_ten_times_the_inputs(native):
    output = python("""
        import numpy as np, bdris_fast as bd
        def kilobytes(field):
            return int(open("/proc/self/status").read().split(field)[1].split()[0])
        rng = np.random.default_rng(0)
        before = kilobytes("VmRSS:")
        r, x = h = rng.standard_normal((2, 2_000_000)).view(complex)
        y = bd.solve_siso(r, x).theta.apply(x)
        print(1024 * (kilobytes("VmHWM:") - before) / h.nbytes)
        print(abs(r @ y / np.linalg.norm(r) / np.linalg.norm(x) - 1))
    """)
    memory, error = map(float, output.split())
    assert memory < 10
    assert error < 1e-12


def test_without_the_extension_auto_warns_once():
    output = python("""
        import sys, warnings
        sys.modules["bdris_fast._core"] = None
        import bdris_fast as bd
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(2):
                power = bd.solve_siso([3], [2]).power
        print(len(caught), round(power), bd.build_info()["backend"])
        try:
            bd.solve_siso([3], [2], backend="native")
        except ImportError as error:
            print(error)
    """)
    assert output.startswith("1 36 numpy\nbackend='native' needs the compiled extension")


def test_the_instruction_set_is_capped_and_checked(native, fresh_backend):
    fresh_backend.setenv("BDRIS_ISA", "avx512")
    assert bd.build_info()["isa"] == bd.build_info()["available_isas"][-1]
    fresh_backend.setenv("BDRIS_ISA", "sse9")
    choice.load_native.cache_clear()
    with pytest.raises(ValueError, match="BDRIS_ISA must be one of"):
        bd.solve_siso([1], [1])
