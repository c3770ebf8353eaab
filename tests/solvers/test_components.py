"""How good the designs for real components are, judged by the circuit that a user would build."""

from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._backends import memory
from bdris_fast._backends.numpy.search.objectives import water_filled
from bdris_fast._study.soak.hard_channels import ARRAY_KINDS
from bdris_fast._study.soak.hardware import best_of_all, circuit_at
from bdris_fast._study.soak.rounds import capacity
from bdris_fast._study.soak.structured_channels import STRUCTURED_KINDS, structured_links
from bdris_fast._study.soak.surfaces import channel_of
from bdris_fast.hardware import varactor
from judges import assert_close, hard_links, norm, random

SEARCHED = Path(__file__).parents[1] / "data" / "searched"
VARACTOR = varactor(2.4e9)
ONE_BIT = np.array([0.006j, -0.006j])
NEARLY_IDEAL = 1j * np.tan(np.linspace(-1.56, 1.56, 2001)) / 50


def nearest(ideal, table):
    pairs, siemens = ideal.theta.branches()
    return circuit_at(pairs, abs(table - 1j * siemens[..., None]).argmin(axis=-1), table)[:, 0]


def every_kind(n, antennas):
    rng = np.random.default_rng(0)
    b, c, a = hard_links(0, 1, antennas, n, antennas, kinds=ARRAY_KINDS)
    more = [structured_links(rng, kind, 1, antennas, n, antennas, 1) for kind in STRUCTURED_KINDS]
    b, c = (np.concatenate([h, *(link[k][:, 0] for link in more)]) for k, h in enumerate((b, c)))
    return b, c, np.concatenate([a, np.zeros((len(more), antennas, antennas))])


@pytest.mark.parametrize(
    ("name", "once", "restarted"),
    [
        ("varactor-power", 10**-0.025, 10**-0.01),
        ("one-bit-power", 10**-0.07, 10**-0.02),
        ("varactor-capacity", 0.97, 0.99),
        ("varactor-band-capacity", 0.97, 0.99),
    ],
)
@pytest.mark.slow_in_numpy
def test_the_best_known_designs(backend, name, once, restarted):
    """NumPy is slow, so it gets two links, two surfaces and no restarts."""
    data, few = np.load(SEARCHED / f"{name}.npz"), slice(2 if backend == "numpy" else None)
    b, c, a = (
        h.reshape(len(h), -1, *h.shape[-2:]).astype(complex)
        for h in (data[key][few] for key in ("h_ri", "h_it", "h_rt"))
    )
    columns = zip(data["surfaces"][few], data["best_known"][few].T[few], strict=True)
    starts = [(0, once)] + [(7, restarted)] * (backend != "numpy")
    for (surface, best), (restarts, least) in product(columns, starts):
        options = (
            {"wiring": str(surface)} if "band" in surface else {"group_size": int(surface[11:])}
        )
        options |= {"component": data["component"], "restarts": restarts, "backend": backend}
        if "power" in name:
            result = bd.solve_siso(b[:, 0, 0], c[:, 0, :, 0], a[:, 0, 0, 0], **options)
        else:
            result = bd.solve_capacity(b, c, a, noise_power=1, wideband=True, **options)
        theta = circuit_at(result.theta.pairs, result.theta.state, data["component"])
        h = a + b @ theta @ c
        value = abs(h.ravel()) ** 2 if "power" in name else capacity(h @ result.precoder)
        assert_close(result.theta.dense().reshape(theta.shape), theta, 1e-9, 1)
        assert_close(result.power if "power" in name else result.rate, value, 1e-9)
        assert np.all(value <= result.upper_bound * (1 + 1e-9))
        assert result.converged.all()
        assert np.mean(value / best) >= least, (surface, restarts)


@pytest.mark.parametrize("table", [VARACTOR, ONE_BIT, NEARLY_IDEAL], ids=len)
@pytest.mark.parametrize(
    "surface", [{"group_size": 1}, {"group_size": 3}, {"wiring": "arrowhead"}], ids=str
)
@pytest.mark.slow_in_numpy
def test_never_below_the_nearest_settings(backend, table, surface):
    b, c, a = (h[:: 9 if backend == "numpy" else 1] for h in every_kind(6, 2))
    options, noise = surface | {"backend": backend}, 1e-2 * (1e-9 + norm(a + b @ c)) ** 2
    floor = 1e-12 * (norm(a) + norm(b) * norm(c)) ** 2

    solve = partial(bd.solve_siso, b[:, 0], c[..., 0], a[:, 0, 0], **options)
    h = a + b @ nearest(solve(), table) @ c
    assert np.all(solve(component=table).power >= abs(h[:, 0, 0]) ** 2 * (1 - 1e-9) - floor)

    solve = partial(bd.solve_mimo, b, c, a, **options)
    h = a + b @ nearest(solve(), table) @ c
    assert np.all(solve(component=table).power >= norm(h) ** 2 * (1 - 1e-9) - floor)

    solve = partial(bd.solve_capacity, b, c, a, noise_power=noise, **options)
    gains = np.linalg.svd(a + b @ nearest(solve(), table) @ c)[1] ** 2 / noise[:, None]
    rates = np.array([water_filled(own[None])[0] for own in gains]) / np.log(2)
    assert np.all(solve(component=table).rate >= rates * (1 - 1e-9) - 1e-12)


@pytest.mark.parametrize("table", [varactor(2.4e9, levels=4), [0, 1e9, 0.02j, 0.01]], ids=str)
def test_a_diagonal_surface_gets_the_optimum(backend, table):
    r, x, direct = random(0, (6, 7), (6, 7), (6,))
    direct[::2] = 0
    reflections = (1 - 50 * np.array(table)) / (1 + 50 * np.array(table))
    best = best_of_all(r[..., None], x[..., None], direct, reflections[:, None, None]) ** 2
    options = {"group_size": 1, "component": table, "backend": backend}
    result = bd.solve_siso(r, x, direct, **options)
    delivered = abs(direct + (r * reflections[result.theta.state] * x).sum(axis=1)) ** 2
    matrices = r[:, None], x[..., None], direct[:, None, None]
    for power in (result.power, result.upper_bound, delivered):
        assert_close(power, best, 1e-12)
    assert_close(bd.solve_mimo(*matrices, **options).power, best, 1e-6)


@pytest.mark.parametrize(
    ("surface", "table"),
    [
        ({"groups": [0, 1, 1, 0, 1, 0]}, ONE_BIT),
        ({"group_size": 2}, varactor(2.4e9, levels=3)),
        ({"group_size": 3, "wiring": "arrowhead"}, np.array([0, 1e3])),
        ({"wiring": [(0, 5), (5, 2), (1, 3), (3, 4)]}, np.array([1e-3 + 2e-3j, 0.03 - 0.1j])),
    ],
    ids=["labels", "pairs", "switches", "chains"],
)
def test_small_groups_get_the_optimum(backend, surface, table):
    b, c, a = random(0, (4, 1, 6), (4, 6, 1), (4, 1, 1))
    a[::2] = 0
    result = bd.solve_siso(b, c, a, component=table, backend=backend, **surface)
    pairs = result.theta.pairs
    every = circuit_at(pairs, np.array(list(product(range(len(table)), repeat=len(pairs)))), table)
    built = circuit_at(pairs, result.theta.state, table)[:, 0]
    for power in (result.power, result.upper_bound, norm(a + b @ built @ c) ** 2):
        assert_close(power, norm(a + b @ every @ c).max(axis=0) ** 2, 1e-9)


_TREE = [(k, (k - 1) // 3) for k in range(1, 40)]
_GRID = [(k, k + 8) for k in range(32)] + [(k, k + 1) for k in range(40) if k % 8 < 7]


@pytest.mark.parametrize(
    ("surface", "is_coupled"),
    [
        *[({"wiring": name}, False) for name in ("band:3", "stem:2", _TREE, _GRID)],
        *[({"groups": [0] * 3 + [1] * 37}, False), ({"wiring": "band:2"}, True)],
    ],
    ids=["band", "stem", "tree", "grid", "tiles", "coupled tiles"],
)
def test_no_single_component_could_do_better(native, surface, is_coupled):
    """On two subcarriers, each with its own admittances."""
    b, c = random(0, (2, 1, 40), (2, 40, 2))
    z = bd.hardware.dipole_impedances(np.indices((5, 8)).reshape(2, -1).T / 2)
    coupling = bd.hardware.Coupling(z) if is_coupled else None
    table = np.outer([1e-4 + 0.004j, 2e-4 - 0.006j], [1, 1.1])
    options = {"component": table, "coupling": coupling, "wideband": True, "tol": 1e-12, **surface}
    noise = 1e-2 if is_coupled else 100
    result = bd.solve_capacity(b, c, noise_power=noise, **options)
    state = result.theta.state[0]
    flipped = circuit_at(result.theta.pairs, state ^ np.eye(len(state), dtype=int), table)
    h = channel_of(flipped, b, c, 0, coupling)
    rates = [water_filled(gains)[0] / np.log(2) for gains in (abs(h) ** 2).sum(axis=3) / noise]
    assert 0.99 < max(rates) / result.rate < 1 + 1e-8


@pytest.mark.parametrize("surface", [{"component": ONE_BIT}, {}], ids=["real", "ideal"])
def test_a_long_chain_needs_little_memory(native, monkeypatch, surface):
    """One matrix over its elements would take 1.6 GB."""
    monkeypatch.setattr(memory, "memory_bytes", lambda: 2**27)
    b, c = random(0, (2, 10_000), (10_000, 2))
    options = {"noise_power": 1e4, "wiring": "tridiagonal", "tol": 1e-6, **surface}
    result = bd.solve_capacity(b, c, **options)
    assert_close(
        result.rate, capacity((b @ (result.theta @ c) @ result.precoder)[None] / 100), 1e-9
    )
    assert result.rate > 0.7 * bd.solve_capacity(b, c, noise_power=1e4).rate


@pytest.mark.parametrize(
    ("n", "wiring", "count"),
    [(632, "full", "200,028"), (10**6, "full", "500,000,500,000"), (70_000, "band:2", "209,997")],
)
def test_a_group_with_too_many_components_is_refused(n, wiring, count):
    with pytest.raises(ValueError, match=f"has {count} real components, and the limit is 200,000"):
        bd.solve_siso(np.ones(n), np.ones(n), wiring=wiring, component=VARACTOR)


@pytest.mark.parametrize(
    ("n", "surface", "table"),
    [
        (4, {}, ONE_BIT),
        (4, {"group_size": 2}, varactor(2.4e9, levels=4)),
        (4, {"wiring": "tridiagonal"}, varactor(2.4e9, levels=3)),
    ],
    ids=["one bit", "pairs", "a chain"],
)
def test_small_surfaces_against_every_setting(backend, n, surface, table):
    links = 3 if backend == "numpy" else 30
    b, c, a = random(0, (links, 2, n), (links, n, 2), (links, 2, 2))
    a[::2] = 0
    result = bd.solve_mimo(b, c, a, component=table, backend=backend, **surface)
    pairs = result.theta.pairs
    every = circuit_at(pairs, np.array(list(product(range(len(table)), repeat=len(pairs)))), table)
    shares = result.power / norm(a + b @ every @ c).max(axis=0) ** 2
    assert shares.max() <= 1 + 1e-12
    assert shares.mean() >= 0.99


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize("surface", [{"group_size": 4}, {"wiring": "band:3"}], ids=str)
def test_structured_channels_lose_little_to_many_starts(surface):
    b, c, a = every_kind(16, 3)
    noise = 1e-2 * (1e-9 + norm(a) + norm(b) * norm(c)) ** 2
    solve = partial(bd.solve_capacity, b, c, a, noise_power=noise, component=VARACTOR, **surface)
    once, best = solve().rate, solve(restarts=15).rate
    assert np.all(once >= 0.9 * best)
    assert once.sum() >= 0.98 * best.sum()


@pytest.mark.parametrize("n", [4, 50])
def test_a_path_through_several_open_switches_is_found(backend, n):
    """No single switch changes anything. All of them join the ports, which gives 2 / N."""
    options = {"wiring": "tridiagonal", "component": [0, 1e6], "backend": backend}
    assert bd.solve_siso(*np.eye(n)[[0, -1]], **options).power == pytest.approx(4 / n**2, 1e-4)


def exact_theta(pairs, siemens):
    """By Gauss-Jordan elimination on fractions, with each complex number as a real 2 x 2 block."""
    n = pairs.max() + 1
    m = np.array([[Fraction(int(i == j % (2 * n))) for j in range(4 * n)] for i in range(2 * n)])
    for (i, j), y in zip(pairs.tolist(), siemens, strict=True):
        g, b = 50 * Fraction(y.real), 50 * Fraction(y.imag)
        for (p, q), sign in {(i, j): -1, (j, i): -1, (i, i): 1, (j, j): 1}.items():
            m[p, q] += sign * g
            m[n + p, n + q] += sign * g
            m[n + p, q] += sign * b
            m[p, n + q] -= sign * b
    for k in range(2 * n):
        m[k] = m[k] / m[k, k]
        m = np.array([row if i == k else row - row[k] * m[k] for i, row in enumerate(m)])
    inverse = m[:, 2 * n : 3 * n].astype(float)
    return 2 * (inverse[:n] + 1j * inverse[n:]) - np.eye(n)


@pytest.mark.parametrize(
    "table",
    [
        [0.01 + 0.02j],
        [0.02j] * 5,
        [0, 1e4],
        [0, 1e15],
        [0, 1e12j, 0.02j, -0.02j],
        [1e7j, -1e7j, 0.02j],
        [0, 1e6j, -1e6j],
        [1e-300, 1e300, -1e300j],
        1j * np.tan(np.linspace(-np.pi / 2, np.pi / 2, 9)) / 50,
        [0.001, 0.02, 0.4],
    ],
    ids=lambda table: " ".join(f"{y:.2g}" for y in table[:3]),
)
def test_odd_tables_give_true_circuits(backend, table):
    b, c = random(0, (3, 2, 4), (3, 4, 2))
    b[1], c[1], c[2] = b[1].real, c[1].real, 0
    if backend == "numpy":
        b, c = b[1:], c[1:]
    for surface in ({}, {"group_size": 1}, {"wiring": "arrowhead"}):
        result = bd.solve_capacity(b, c, noise_power=1, component=table, backend=backend, **surface)
        siemens = np.array(table, complex)[result.theta.state]
        theta = np.array([exact_theta(result.theta.pairs, own) for own in siemens])
        assert_close(result.theta.dense(), theta, 1e-9, 1)
        assert_close(result.rate, capacity((b @ theta @ c @ result.precoder)[:, None]), 1e-9, 1)
        assert result.converged.all()
        assert result.rate[-1] == 0


def test_the_coupling_sets_the_reference_impedance(backend):
    z = bd.hardware.dipole_impedances(np.indices((2, 2)).reshape(2, -1).T / 4)
    b, c, a = (30 * h for h in random(0, (2, 3, 2, 4), (2, 3, 4, 2), (2, 3, 2, 2)))
    table = varactor([2.3e9, 2.4e9, 2.5e9], levels=8)
    options = {"coupling": bd.hardware.Coupling(z, 75), "component": table, "backend": backend}
    for size in (1, 2):
        result = bd.solve_capacity(
            b, c, a, noise_power=1, wideband=True, group_size=size, **options
        )
        (i, j), y = result.theta.pairs.T, np.zeros((2, 3, 4, 4), complex)
        y[..., i, j] = y[..., j, i] = table[result.theta.state[:, 0]].swapaxes(1, 2)
        y = np.where(np.eye(4), y.sum(axis=-1, keepdims=True), -y)
        h = (a - b @ np.linalg.solve(np.linalg.inv(y) + z, c)) / 150
        assert_close(result.channel, h, 1e-9, abs(h).max())
        assert_close(
            result.theta.dense(), 2 * np.linalg.inv(np.eye(4) + 75 * y) - np.eye(4), 1e-9, 1
        )


def test_a_function_may_refuse_most_surfaces(backend):
    b, c = random(0, (2, 6), (6, 1))

    def quiet_second_row(h):
        return abs(h[0, 0]) ** 2 if abs(h[1, 0]) < 1.5 else -np.inf

    options = {"group_size": 2, "component": varactor(2.4e9, levels=8), "backend": backend}
    result = bd.solve_custom(b, c, objective=quiet_second_row, **options)
    h = b @ circuit_at(result.theta.pairs, result.theta.state[None], options["component"])[0, 0] @ c
    assert result.value == pytest.approx(quiet_second_row(h))
    assert result.value > 0.5 * bd.solve_siso(b[0], c[:, 0], **options).power


FARADS = np.linspace(0.35e-12, 3.2e-12, 64)
OHMS = 1 + 1 / (2j * np.pi * 2.4e9 * FARADS)


@pytest.mark.parametrize(
    ("table", "circuit"),
    [
        *[(FARADS, "open"), (1j * FARADS, "open"), ([0], "open")],
        *[(1e12 * FARADS, "short"), (1e11 * FARADS, "short"), (OHMS, "short"), ([1e9], "short")],
        *[([1e7j, -1e7j], "short"), (1j * np.linspace(-200, 200, 9), "short")],
        (np.stack([OHMS, OHMS], 1), "short"),
    ],
)
def test_a_table_in_another_unit_is_refused(table, circuit):
    b, c = random(0, (2, 1, 4), (2, 4, 1))
    with pytest.raises(ValueError, match=f"cannot steer.* nearly {circuit} .* 1 / Z, .* 2j"):
        bd.solve_capacity(b, c, noise_power=1, wideband=True, component=table)


@pytest.mark.parametrize("siemens", [1 / OHMS, 2j * np.pi * 2.4e9 * FARADS, np.array([0, 1e3])])
def test_the_advised_table_steers(siemens):
    r, x = random(0, (2,), (2,))
    reflected = (1 - 50 * siemens) / (1 + 50 * siemens)
    best = abs(r[0] * x[0] * reflected[:, None] + r[1] * x[1] * reflected).max() ** 2
    assert_close(bd.solve_siso(r, x, group_size=1, component=siemens).power, best, 1e-12)
