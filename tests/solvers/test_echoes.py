"""``h_ii`` and ``in_series``, judged by a dense solve of the whole network."""

import pickle
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.rounds import capacity, user_rates
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states, varactor
from judges import DTYPES, assert_close, assert_same_bits, norm, random

DATA = Path(__file__).parents[1] / "data" / "networks"
CAPACITY = partial(bd.solve_capacity, noise_power=1)
SUM_RATE = partial(bd.solve_sum_rate, noise_power=1)
SOLVERS = [
    bd.solve_mimo,
    CAPACITY,
    SUM_RATE,
    partial(bd.solve_max_min_rate, noise_power=1),
    partial(bd.solve_min_power, noise_power=1, sinr=2),
]
SURFACES = [
    {},
    {"group_size": 2},
    {"wiring": "stem"},
    {"states": phase_states(2)},
    {"component": varactor(2.4e9, levels=4), "group_size": 2},
]


def value(result):
    return next(getattr(result, n) for n in ("power", "rate", "tx_power") if hasattr(result, n))


def channel(theta, h_ri, h_it, h_rt, h_ii):
    dense = np.asarray(theta, complex)
    middle = np.linalg.solve(np.eye(dense.shape[-1]) - dense @ h_ii, dense)
    return (0 if h_rt is None else h_rt) + np.asarray(h_ri) @ middle @ np.asarray(h_it)


def chain(seed, sizes, count=3, antennas=2):
    """h_ri, the hops and h_it."""
    hops = [(count, after, before) for before, after in pairwise(sizes)]
    b, c, *between = random(seed, (count, antennas, sizes[-1]), (count, sizes[0], antennas), *hops)
    return b, between, c


@pytest.mark.parametrize(
    ("name", "solve", "share"),
    [
        ("two-surfaces-power", bd.solve_mimo, 0.995),
        ("two-surfaces-capacity", CAPACITY, 0.995),
        ("two-surfaces-sum-rate", SUM_RATE, 0.995),
        ("stack-capacity", CAPACITY, 0.985),
    ],
)
def test_stored_networks(backend, name, solve, share):
    with np.load(DATA / f"{name}.npz") as data:
        link = {key: data[key].astype(complex) for key in data if key.startswith("h_")}
        size, best = int(data["group_size"]), data["best_known"]
    result = solve(**link, group_size=size, backend=backend)
    h = channel(result.theta, **link)
    received = (h @ result.precoder.reshape(len(h), 4, -1))[:, None]
    found = norm(h) ** 2 if "power" in name else capacity(received)
    found = user_rates(received).sum(axis=1) if "sum" in name else found
    assert_close(result.channel, h, 1e-12, abs(h).max())
    assert_close(value(result), found, 1e-10)
    assert found.mean() >= share * best.mean()
    assert np.all(np.maximum(found, best) <= result.upper_bound)


@pytest.mark.parametrize("wiring", ["full", "tridiagonal"])
@pytest.mark.parametrize("sizes", [(6, 6), (7, 1, 3, 5)])
def test_whole_surfaces_in_series_give_the_product_of_the_norms(backend, sizes, wiring):
    b, between, c = chain(0, sizes)
    best = np.prod([norm(h) for h in (b, c, *between)], axis=0)
    link = bd.in_series(b, between, c)
    result = bd.solve_mimo(**link, wiring=wiring, backend=backend)
    assert_close(norm(channel(result.theta, **link)), best, 1e-6)
    assert_close(result.power, best**2, 1e-6)
    assert_close(result.upper_bound, best**2, 1e-10)


def test_vectors_in_series_meet_their_direct_link_in_phase(backend):
    (b, between, c), (a,) = chain(1, (4, 5, 3), antennas=1), random(2, (3,))
    result = bd.solve_siso(**bd.in_series(b[:, 0], between, c[..., 0], a), backend=backend)
    best = abs(a) + np.prod([norm(h) for h in (b, c, *between)], axis=0)
    assert_close(abs(result.channel), best, 1e-6)


@pytest.mark.parametrize("factor", [1e-30, 1e30])
@pytest.mark.parametrize("surface", [{}, {"group_size": 1}, SURFACES[2], SURFACES[3]])
def test_hops_may_have_any_gain(native, surface, factor):
    b, between, c = chain(3, (4, 4, 4))
    plain = CAPACITY(**bd.in_series(b, between, c), **surface)
    link = bd.in_series(b, [factor * hop for hop in between], c)
    assert_close(bd.solve_capacity(**link, noise_power=factor**4, **surface).rate, plain.rate, 1e-3)


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("dtype", DTYPES)
def test_a_symmetric_one_is_the_same_coupling(backend, surface, dtype):
    z = dipole_impedances(np.indices((2, 3)).reshape(2, -1).T / 4, self_impedance=20 + 30j)
    z_ri, z_it, z_rt = (100 * h for h in random(4, (2, 2, 6), (2, 6, 2), (2, 2, 2)))
    m = np.linalg.inv(z + 50 * np.eye(6))
    link = z_ri @ m, m @ z_it, (z_rt - z_ri @ m @ z_it) / 100, np.eye(6) - 100 * m
    *link, h_ii = (h.astype(dtype) for h in link)
    for solve in SOLVERS[: 2 if backend == "numpy" else None]:
        result = solve(*link, h_ii=h_ii, backend=backend, **surface)
        same = solve(z_ri, z_it, z_rt, coupling=Coupling(z), backend=backend, **surface)
        assert result.channel.dtype == dtype
        assert_close(result.channel, channel(result.theta, *link, h_ii), 2e-5, 10)
        assert_close(value(result), value(same), 1e-4)
        if solve is bd.solve_mimo:
            assert_close(result.upper_bound, same.upper_bound, 1e-5)
            assert (
                "group_size" in surface
                or "states" in surface
                or np.all(result.power > result.upper_bound * (1 - 1e-5))
            )


def test_a_measured_one_comes_as_near(native):
    """It is not quite symmetric, so it has no closed form."""
    b, c, a, s, noise = random(5, (4, 2, 8), (4, 8, 2), (4, 2, 2), (8, 8), (8, 8))
    s = 0.9 * (s + s.T) / norm(s + s.T)
    best = bd.solve_mimo(b, c, a, h_ii=s).power
    assert_close(bd.solve_mimo(b, c, a, h_ii=s + 1e-8 * noise).power, best, 1e-5)


@pytest.mark.parametrize("surface", SURFACES)
def test_zeros_give_the_plain_answer(backend, surface):
    link = random(6, (2, 2, 4), (2, 4, 2), (2, 2, 2))
    for solve in SOLVERS[: 2 if backend == "numpy" else None]:
        solve = partial(solve, *link, backend=backend, **surface)
        assert_same_bits(solve(h_ii=np.zeros((2, 4, 4))), solve())
        mixed = solve(h_ii=np.array([0, 0.1])[:, None, None] * np.ones((4, 4)))
        assert_close(value(mixed)[0], value(solve())[0], 1e-2 if "states" in surface else 1e-6)


def test_few_states_in_series_are_near_the_best_of_all(backend):
    link = bd.in_series(*chain(7, (3, 4, 3), count=12))
    every = 1.0 - 2 * np.indices((2,) * 10).reshape(10, -1, 1, 1).transpose(1, 2, 0, 3)
    best = (norm(channel(every * np.eye(10), **link)) ** 2).max(axis=0)
    result = bd.solve_mimo(**link, states=[1, -1], backend=backend)
    assert_close(result.power, norm(channel(result.theta, **link)) ** 2, 1e-12)
    assert (0.98 if backend == "numpy" else 0.99) <= (result.power / best).mean() <= 1 + 1e-12


@pytest.mark.parametrize("surface", SURFACES[1:])
def test_the_same_bits_on_any_thread_and_a_start_is_kept(native, surface):
    link = bd.in_series(*chain(8, (4, 4, 2), count=4))
    link["h_ii"][::2] += 0.05 * random(9, (10, 10))[0] * np.eye(10)
    for solve in SOLVERS:
        whole = solve(**link, **surface, threads=2)
        own = {name: h if h is None else h[2] for name, h in link.items()}
        assert_same_bits(whole, solve(**own, **surface, threads=2), 2)
        ratios = value(solve(**link, **surface, start=whole)) / value(whole)
        assert np.all((1 / ratios if hasattr(whole, "feasible") else ratios) > 1 - 1e-9)


def test_the_channels_know_their_surfaces():
    link = pickle.loads(pickle.dumps(bd.in_series(*chain(10, (2, 4)))))
    assert bd.solve_mimo(**link).theta.groups.tolist() == [0, 0, 1, 1, 1, 1]
    assert bd.solve_mimo(**link, group_size=2).theta.groups.tolist() == [0, 0, 1, 1, 2, 2]
    with pytest.raises(ValueError, match=r"surfaces in series.*joins elements across"):
        bd.solve_mimo(**link, group_size=3)
    products = bd.from_cascaded(np.ones((1, 6, 1)))
    with pytest.raises(ValueError, match="cascaded products"):
        bd.solve_mimo(*products, h_ii=np.eye(6) / 2)
    with pytest.raises(ValueError, match="cascaded products"):
        bd.in_series(products.h_ri, [np.eye(6)], np.ones((6, 1)))


def test_an_echo_is_refused_only_where_it_could_grow(backend):
    b, c = random(11, (3, 1, 4), (3, 4, 1))
    solve, h_ii = partial(bd.solve_mimo, b, c, backend=backend), np.zeros((3, 4, 4))
    h_ii[1, 2:, :2] = 5
    assert solve(h_ii=h_ii, group_size=2).converged.all()
    with pytest.raises(ValueError, match=r"h_ii\[1\] could oscillate.* 10,"):
        solve(h_ii=h_ii)
    h_ii[1, 0, 3] = 0.5  # The way back closes a loop.
    with pytest.raises(ValueError, match=r"h_ii\[1\] could oscillate"):
        solve(h_ii=h_ii, group_size=1)
    with pytest.raises(ValueError, match=r"h_ii could oscillate.* factor of 1,"):
        solve(h_ii=np.eye(4))
    h_ii[2, 3, 0] = np.nan
    with pytest.raises(ValueError, match=r"h_ii\[2, 3, 0\] is .*nan"):
        solve(h_ii=h_ii / 100, group_size=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h_ii": np.zeros((3, 3))}, r"h_ii must have shape \(..., 4, 4\)"),
        ({"h_ii": 0.5}, "h_ii must have shape"),
        ({"h_ii": np.zeros((2, 4, 4))}, r"channels \(3,\), h_ii \(2,\)"),
        ({"h_ii": np.zeros((4, 4)), "coupling": Coupling(50 * np.eye(4))}, "not both"),
    ],
)
def test_shapes_that_disagree(options, message):
    with pytest.raises(ValueError, match=message):
        bd.solve_mimo(*random(0, (3, 2, 4), (3, 4, 2)), **options)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([(2, 5), (4, 3), (3, 2)], r"between\[0\] \(4, 3\) must have a row for each of the 5"),
        ([(2, 4), (5, 3), (4, 6), (3, 2)], r"between\[0\] .* 6 elements that between\[1\]"),
        ([(2, 4), (4, 3), (4, 2)], r"h_it must have shape \(..., 3, Nt\)"),
        ([(2, 4), (4,), (4, 2)], r"pass \[between\]"),
        ([(2, 4), (2, 4, 4), (3, 4, 4), (4, 2)], "do not broadcast"),
    ],
)
def test_surfaces_that_disagree(shapes, message):
    b, *between, c = random(0, *shapes)
    with pytest.raises(ValueError, match=message):
        bd.in_series(b, between, c)
