"""The package among threads, forks and other libraries."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import bdris_fast as bd
from bdris_fast._backends import choice
from judges import assert_same_bits, random, run_python

POSIX = pytest.mark.skipif(os.name != "posix", reason="needs fork")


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


@POSIX
def test_a_child_forked_after_a_threaded_call(native):
    output = run_python("""
        import os, bdris_fast as bd
        h = bd.channels.draw(0, 2000, 16, n_rx=2, n_tx=2)
        expected = bd.solve_mimo(*h, threads=3).power
        if os.fork() == 0:
            os._exit(7 if (bd.solve_mimo(*h, threads=3).power == expected).all() else 1)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """)
    assert output == "7\n"


def test_importing_changes_no_floating_point_mode_and_loads_only_numpy():
    output = run_python("""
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
    output = run_python("""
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
    output = run_python("""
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


def test_files_studies_and_estimation_load_on_first_use():
    script = """
        import sys
        import bdris_fast as bd
        bd.solve_siso([1], [1], backend="numpy")
        later = {"_files", "_study", "estimation", "hardware"}
        loaded = lambda: {name for name in later if f"bdris_fast.{name}" in sys.modules}
        print(loaded(), set(bd.__all__) <= set(dir(bd)), hasattr(bd, "solve"))
        from bdris_fast import *
        print(loaded() == later, sweep is bd.sweep, callable(load_channels))
    """
    assert run_python(script) == "set() True False\nTrue True True\n"
