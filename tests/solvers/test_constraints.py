"""Constraints and several values, judged by stored optima, other solvers and exhaustive search."""

import itertools
import pickle

import numpy as np
import pytest

import bdris_fast as bd
import front_ends
import functions as f
from judges import assert_close, random, user_rates

STORED = {
    "sensing-under-sinr": (f.light_on_the_last_row, f.targets(4, 10), 5),
    "rate-under-leakage": (f.rate_of_two_rows, f.room_at_the_other_rows, 2),
    "least-singular-value": (f.singular_values, None, None),
    "rate-splitting": (f.rate_splitting, None, 5),
}
TWO_ROWS = random(0, (3, 2, 8), (3, 8, 1), (3, 2, 1))
QUIET = {"objective": f.gain(0), "constraints": f.gain(1, -1, 1)}  # Row 1 gets at most 1.


@pytest.fixture(params=["native", pytest.param("numpy", marks=pytest.mark.numpy_backend)])
def solve(request):
    """The instruction sets share the rounds, so one stands for all."""
    if request.param == "native":
        request.getfixturevalue("native")

    def call(*link, **options):
        return bd.solve_custom(*link, **options, backend=request.param)

    call.links = None if request.param == "native" else 1
    return call


def true_channel(link, result):
    return link[2] + link[0] @ result.theta.dense().astype(complex) @ link[1]


@pytest.mark.parametrize("name", STORED)
@pytest.mark.slow_in_numpy
def test_the_stored_problems_reach_their_best_known(solve, name):
    (link, best), (objective, constraints, streams) = f.constrained(name, solve.links), STORED[name]
    result = solve(
        *link, objective=objective, constraints=constraints, streams=streams, group_size=4
    )
    points = list(zip(true_channel(link, result), *[result.precoder] * bool(streams), strict=True))
    assert_close(result.value, [np.min(objective(*point)[0]) for point in points], 1e-10)
    assert result.value.mean() >= 0.995 * best.mean()
    assert result.feasible.all()
    if constraints:
        assert_close(result.constraints, [constraints(*point)[0] for point in points], 1e-9, 1)
        assert result.constraints.min() >= -1e-7
    if name == "rate-splitting":
        plain = bd.solve_sum_rate(*link, noise_power=1, group_size=4)
        assert (result.value >= plain.rate * (1 - 1e-5)).all()


@pytest.mark.parametrize("factors", [(1e-9, 1), (1e9, 1), (1, 1e-9), (1, 1e9), (1e-120, 1e120)])
def test_no_function_has_a_unit(native, factors):
    link, _ = f.constrained("rate-under-leakage", 2)

    def value(of_objective, of_constraint):
        objective = f.scaled(f.rate_of_two_rows, of_objective)
        constraint = f.scaled(f.room_at_the_other_rows, of_constraint)
        result = bd.solve_custom(*link, objective=objective, constraints=constraint, streams=2)
        assert result.feasible.all()
        return result.value / of_objective

    assert_close(value(*factors), value(1, 1), 1e-3)


@pytest.mark.slow_in_numpy
def test_the_least_power_is_that_of_its_own_solver_and_less_is_not_feasible(solve):
    link = random(1, (2, 8), (8, 3), (2, 3))
    least = bd.solve_min_power(*link, noise_power=1, sinr=10, group_size=4).tx_power
    result = solve(
        *link,
        objective=lambda h, w: (-np.sum(abs(w) ** 2), 0 * h, -2 * w),
        constraints=f.targets(2, 10),
        streams=2,
        tx_power=least * np.array([0.9, 1.05, 1e6]),
        full_power=False,
        group_size=4,
    )
    assert result.feasible.tolist() == [False, True, True]
    assert result.converged.all()
    assert_close(-result.value, least * np.array([0.9, 1, 1]), 1e-4)
    assert -1.5 < result.constraints[0].min() < -0.5  # Nine tenths of the power come that near.


def test_the_least_of_the_rates_is_the_fair_rate(solve):
    link = random(2, (3, 8), (8, 3), (3, 3))
    result = solve(*link, objective=f.rates, streams=3, history=True)
    assert_close(result.value, bd.solve_max_min_rate(*link, noise_power=1).rate, 1e-4)
    assert_close(
        user_rates((result.channel @ result.precoder)[None, None]).min(), result.value, 1e-12
    )
    assert result.constraints.shape == (0,)
    assert 0 < result.history.min() <= result.history.max() < result.value * 1.001


def test_differences_lists_and_several_functions_give_the_same(solve):
    link = [h[1] for h in TWO_ROWS]
    expected = solve(*link, **QUIET)
    assert expected.constraints[0] < 1e-4
    constraints = [lambda h: [1 - abs(h[1, 0]) ** 2, 5.0], lambda h: np.empty(0), f.gain(0)]
    result = solve(*link, objective=lambda h: abs(h[0, 0]) ** 2, constraints=constraints, threads=2)
    assert_close(result.value, expected.value, 1e-4)
    assert_close(result.constraints, np.array([*expected.constraints, 5, result.value]), 1e-4, 1)
    assert pickle.loads(pickle.dumps(result)).constraints.tolist() == result.constraints.tolist()


@pytest.mark.parametrize(
    ("constraints", "leak"), [([f.gain(1, -1, 1), f.gain(1, 1, -1)], 1), (f.gain(1, -1), 0)]
)
@pytest.mark.slow_in_numpy
def test_a_feasible_set_without_an_inside(solve, constraints, leak):
    result = solve(*TWO_ROWS, objective=f.gain(0), constraints=constraints)
    assert result.feasible.all()
    assert_close(abs(result.channel[:, 1, 0]) ** 2, leak, 1e-5, 1)
    assert (result.value > 0.7 * solve(*TWO_ROWS, **QUIET).value).all()


def test_out_of_reach_the_answer_is_the_nearest(solve):
    result = solve(*TWO_ROWS, objective=f.gain(0), constraints=f.gain(1, 1, -1e4), group_size=4)
    most = bd.solve_mimo(TWO_ROWS[0][:, 1:], TWO_ROWS[1], TWO_ROWS[2][:, 1:], group_size=4).power
    assert not result.feasible.any()
    assert_close(result.constraints[:, 0] + 1e4, most, 1e-3)
    assert "feasible=False" in repr(result)


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_every_surface_meets_a_constraint_that_its_free_optimum_breaks(native, dtype):
    for surface in front_ends.surfaces("custom"):
        link = [h[0].astype(dtype) for h in front_ends.channels("custom", surface)]
        if "h_ii" in surface:
            surface["h_ii"] = surface["h_ii"].reshape(-1, *[front_ends.N] * 2)[0].astype(dtype)
        free = bd.solve_custom(*link, objective=f.gain(0), **surface)
        limit = 0.7 * f.gain(1)(free.channel.astype(complex))[0]
        options = {"objective": f.gain(0), "constraints": f.gain(1, -1, limit), **surface}
        result = bd.solve_custom(*link, **options)
        assert result.feasible, surface
        assert f.gain(1)(result.channel)[0] <= limit * (1 + 1e-6)
        assert result.value > 0.4 * free.value
        if dtype == np.complex128:
            again = bd.solve_custom(*link, **options, start=result)
            assert again.feasible
            assert again.value >= result.value * (1 - 1e-9)


def test_states_come_near_an_exhaustive_search(solve):
    b, c, a = link = [h[: solve.links] for h in random(3, (30, 2, 8), (30, 8, 1), (30, 2, 1))]
    every = np.array(list(itertools.product([1, -1], repeat=8)))
    gains = abs(np.einsum("lkn,sn,ln->lsk", b, every, c[..., 0]) + a[:, None, :, 0]) ** 2
    best = np.where(gains[..., 1] <= 1, gains[..., 0], 0).max(axis=1)
    result = solve(*link, **QUIET, states=[1, -1])
    assert result.feasible.tolist() == (best > 0).tolist()
    assert 0.98 <= np.mean(result.value[best > 0] / best[best > 0]) <= 1 + 1e-12


def test_a_band_with_a_constraint_on_each_subcarrier(solve):
    link = random(4, (3, 2, 8), (3, 8, 1), (3, 2, 1))
    result = solve(
        *link,
        objective=lambda h: np.sum(abs(h[:, 0]) ** 2),
        constraints=lambda h: 1 - abs(h[:, 1, 0]) ** 2,
        wideband=True,
        group_size=4,
    )
    assert result.feasible
    assert_close(result.constraints, 1 - abs(true_channel(link, result)[:, 1, 0]) ** 2, 1e-9, 1)
    assert 0 <= result.constraints.min() < 1e-4


def changing():
    calls = itertools.count()
    return lambda h: np.ones(2 if next(calls) < 9 else 3)


def one_row_wrong(h):
    values, slopes = f.singular_values(np.hstack([h, 1 + 0 * h]))
    return values, slopes[..., :1] * np.array([1, 2])[:, None, None]


@pytest.mark.parametrize(
    ("constraints", "error", "words"),
    [
        (lambda h: 1 / 0, ZeroDivisionError, "division"),
        (lambda h: np.ones((2, 2)), ValueError, r"constraints must return .* shape \(2, 2\)"),
        ([f.gain(0), lambda h: h[0, 0]], TypeError, r"constraints\[1\] must return a real"),
        (lambda h: abs(h[0, 0]) > 1, TypeError, "write a >= b as a - b"),
        (lambda h: (abs(h[:, 0]), h), ValueError, "after an axis for the 2 values"),
        (lambda h: (1.0, 2.0), ValueError, "one array or list"),
        (lambda h: np.nan, ValueError, "value of constraints was NaN"),
        (lambda h: [1, np.inf], ValueError, r"\+inf"),
        (one_row_wrong, ValueError, "for value 1 .* doubled"),
        ([{"type": "ineq", "fun": abs}], TypeError, r"constraints\[0\] must be a function"),
        (changing, ValueError, "returned 2 and then 3"),
    ],
)
def test_a_faulty_constraint_is_named(solve, constraints, error, words):
    constraints = changing() if constraints is changing else constraints
    with pytest.raises(error, match=words):
        solve(*TWO_ROWS, objective=f.gain(0), constraints=constraints)
