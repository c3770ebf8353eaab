"""A caller's objective that misbehaves."""

import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast.hardware import phase_states
from judges import assert_close, assert_same_bits, random, run_python

B, C = random(0, (2, 4), (4, 2))


@pytest.fixture
def solve(backend):
    return partial(bd.solve_custom, h_ri=B, h_it=C, backend=backend)


def gain(h):
    return np.vdot(h, h).real


def exact(h):
    return gain(h), 2 * h


def sent(h, w):
    return gain(h @ w), 2 * h @ w @ w.conj().T, 2 * h.conj().T @ h @ w


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize(
    ("objective", "surface"),
    [(gain, {}), (exact, {"states": phase_states(1)}), (exact, {"wiring": "tridiagonal"})],
    ids=["differences", "states", "a tree"],
)
def test_an_exception_reaches_the_caller_as_it_is(solve, objective, surface, kind):
    def counted(h):
        calls.append(h)
        if len(calls) == last:
            raise error
        return objective(h)

    error, calls, last = kind("mine"), [], 0
    before, total = solve(objective=counted, **surface), len(calls)
    for last in (1, 5, total - 3, total):
        calls.clear()
        with pytest.raises(kind) as caught:
            solve(objective=counted, **surface)
        assert (caught.value, len(calls)) == (error, last)
    assert solve(objective=objective, **surface).value == before.value


def test_ctrl_c_in_the_function(solve):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(objective=lambda h: signal.raise_signal(signal.SIGINT) or 0.0)
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("objective", "error", "message"),
    [
        (3.0, TypeError, "objective must be a function"),
        (lambda h: None, TypeError, "value of objective must hold .* got None"),
        (lambda h: "1", TypeError, "value of objective must hold .* got str"),
        (lambda h: np.vdot(h, h), TypeError, "real value, got complex128; take its .real"),
        (lambda h: gain(h) > 1, TypeError, "real value, got bool"),
        (lambda h: abs(h), ValueError, r"one number for a link, got the shape \(2, 2\)"),
        (lambda h: (), ValueError, r"one number for a link, got the shape \(0,\)"),
        (lambda h: (gain(h), 2 * h.ravel()), ValueError, r"shape of h, \(2, 2\); .* \(4,\)"),
        (lambda h: (gain(h), None), TypeError, "gradient in h must hold .* got None"),
        (lambda h: (gain(h), h, h), ValueError, r"\(value, gradient in h\); got 3 items"),
        (lambda h: np.inf, ValueError, r"returned \+inf"),
        (lambda h: np.nan, ValueError, "value of objective was NaN or infinite for every surface"),
        (lambda h: (gain(h), h * np.nan), ValueError, "gradient of objective was NaN or infinite"),
        (lambda h: (gain(h), 2 * h.conj()), ValueError, r"gradient in h .* looks conjugated\."),
        (lambda h: (gain(h), h), ValueError, r"looks halved\."),
        (lambda h: (gain(h) + 1e6, h.conj()), ValueError, r"looks conjugated and halved\."),
        (lambda h: (1e-20 * gain(h), 4e-20 * h), ValueError, r"looks doubled\."),
        (lambda h: (-gain(h), 2 * h), ValueError, r"looks negated\."),
        (lambda h: (gain(h), 2 * h.T), ValueError, r"looks transposed\."),
        (lambda h: (gain(h) / np.log(2), 2 * h), ValueError, r"looks multiplied by 0.693\."),
        (lambda h: (gain(h), 2 * h.real), ValueError, "gives a slope of .* where they give"),
        (lambda h: (gain(h), 0 * h), ValueError, "gives a slope of -?0 along"),
        (lambda h: (1.0, h), ValueError, "where they give 0"),
    ],
)
def test_a_wrong_reply_is_named(solve, objective, error, message):
    with pytest.raises(error, match=message):
        solve(objective=objective)


def test_the_gradient_in_the_precoder_is_checked_too(solve):
    with pytest.raises(ValueError, match=r"gradient in w .* looks conjugated"):
        solve(objective=lambda h, w: (*sent(h, w)[:2], sent(h, w)[2].conj()), streams=1)
    with pytest.raises(ValueError, match=r"gradient in h, gradient in w\); got 2 items"):
        solve(objective=lambda h, w: sent(h, w)[:2], streams=1)
    nested = solve(objective=lambda h, w: (sent(h, w)[0], sent(h, w)[1:]), streams=1)
    assert_same_bits(nested, solve(objective=sent, streams=1))


def test_real_channels_do_not_hide_a_conjugate(solve):
    with pytest.raises(ValueError, match="looks conjugated"):
        solve(h_ri=0 * B, h_rt=np.eye(2), objective=lambda h: (gain(h), 2 * h.conj()))


@pytest.mark.parametrize(
    "objective",
    [
        lambda h: np.float32(gain(h)),
        lambda h: (np.float32(gain(h)), (2 * h).astype(np.complex64)),
        lambda h: (float(np.float32(gain(h))), 2 * h),
        lambda h: [np.array([[gain(h)]]), (2 * h).tolist()],
        lambda h: (gain(h), np.asfortranarray(2 * h).astype(">c16")),
        lambda h: (gain(h), np.asfortranarray(2 * h)),
        lambda h: (gain(h),),
        lambda h: exact(h) if h[0, 0].real > 0 else gain(h),
    ],
)
def test_other_forms_of_a_reply(solve, objective):
    assert solve(objective=objective).value == pytest.approx(solve(objective=exact).value, rel=1e-4)


def test_a_kink_is_no_wrong_gradient(solve):
    def weakest(h):
        powers = (abs(h) ** 2).sum(axis=1, keepdims=True)
        return powers.min(), 2 * h * (np.arange(2)[:, None] == powers.argmin())

    result = solve(h_ri=B[[0, 0]], objective=weakest)
    assert result.value == pytest.approx(bd.solve_miso(B[0], C).power, rel=1e-5)


@pytest.mark.parametrize("reply", [0, 7.0, (7.0, np.zeros((2, 2)))], ids=str)
@pytest.mark.parametrize("surface", [{}, {"wiring": "band:1"}, {"states": [1, -1]}], ids=str)
def test_a_constant(solve, reply, surface):
    result = solve(objective=lambda h: reply, **surface)
    theta = result.theta.dense()
    assert (result.value, result.converged) == (7 if reply else 0, True)
    assert_close(theta @ theta.conj().T, np.eye(4), 1e-9, 1)
    assert_close(result.channel, B @ theta @ C, 1e-9, 1)


def test_a_link_without_a_value_does_not_stop_the_batch(solve):
    with pytest.warns(bd.ConvergenceWarning, match="1 of 2 links .* refused every point"):
        result = solve(
            h_ri=np.stack([0 * B, B]), objective=lambda h: exact(h) if h.any() else -np.inf
        )
    assert result.value.tolist() == [-np.inf, solve(objective=exact).value]
    assert result.converged.tolist() == [False, True]
    assert np.isfinite(result.theta.dense()).all()


@pytest.mark.parametrize("has_gradient", [False, True])
def test_it_may_change_and_keep_its_arguments_and_reuse_its_arrays(solve, has_gradient):
    kept, out = [], np.empty((3, 2, 2), complex)

    def rude(h, w):
        value, out[0], out[1] = sent(h, w)
        h[...] = w[...] = len(kept)
        kept.append((h, w))
        return (value, out[0], out[1]) if has_gradient else value

    polite = solve(objective=sent if has_gradient else lambda h, w: sent(h, w)[0], streams=2)
    assert_same_bits(polite, solve(objective=rude, streams=2))
    assert all((h == k).all() and (w == k).all() for k, (h, w) in enumerate(kept))


@pytest.mark.unconverged
def test_it_may_call_solvers(solve):
    def nested(h):
        inner = bd.solve_custom([[1]], [[1]], objective=exact)
        return bd.solve_mimo(B, C).power + inner.value + gain(h), 2 * h

    gained = solve(objective=nested, max_iter=40).value - bd.solve_mimo(B, C).power - 1
    assert gained == pytest.approx(solve(objective=exact).value, rel=1e-5)


def test_calls_from_several_threads(solve):
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda _: solve(objective=exact).value, range(6)))
    assert values == [solve(objective=exact).value] * 6


def test_an_empty_batch_and_a_result_that_pickles(solve):
    assert solve(h_ri=np.ones((0, 2, 4)), objective=lambda h: 1 / 0).value.shape == (0,)
    result = pickle.loads(pickle.dumps(solve(objective=lambda h: exact(h))))
    assert result.precoder is None
    assert repr(result).endswith(
        f", value={gain(result.channel):.4g}, feasible=True, converged=True)"
    )


@pytest.mark.usefixtures("native")
def test_python_exits_cleanly_while_a_daemon_thread_is_in_the_function():
    script = """
        import sys, threading, time
        import bdris_fast as bd

        class Lingering:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        def objective(h, sleep=time.sleep):
            inside.set()
            while True:
                sleep(0.01)

        inside, sys.keep = threading.Event(), Lingering()
        work = lambda: bd.solve_custom([[1]], [[1]], objective=objective)
        threading.Thread(target=work, daemon=True).start()
        inside.wait()
        print("left")
    """
    assert run_python(script) == "left\n"
