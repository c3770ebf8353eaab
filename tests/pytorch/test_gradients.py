"""Every layer: its members are the solver's, and its gradient that of the whole solve."""

from functools import partial
from itertools import product

import numpy as np
import pytest
import torch
from torch.autograd.functional import jacobian
from torch.func import grad, hessian, jacfwd, jacrev, jvp
from torch.testing import assert_close as assert_same

import bdris_fast as bd
from bdris_fast._torch.siso import solve_in_tensors
from judges import DTYPES, assert_close, random

N = 6
MATRICES = (3, N), (N, 4), (3, 4)
RATE = {"noise_power": np.array([0.7, 2.0]), "tx_power": 1.5}
BAND = RATE | {"wideband": True}
# For each: the solver, the shapes of one link, its powers and other options.
PROBLEMS = {
    "siso": ("siso", ((N,), (N,), ()), {"tx_power": 1.5}),
    "siso as matrices": ("siso", ((1, N), (N, 1), (1, 1)), {"tx_power": 1.5}),
    "miso": ("miso", ((N,), (N, 4), (4,)), {"tx_power": 1.5}),
    "mimo": ("mimo", MATRICES, {"tx_power": 1.5}),
    "multiuser": ("multiuser", MATRICES, {"tx_power": 1.5, "weights": np.array([1, 2, 0.5])}),
    "capacity": ("capacity", MATRICES, RATE),
    "wideband capacity": ("capacity", ((2, 3, N), (2, N, 2), (2, 3, 2)), BAND),
    "sum rate": ("sum_rate", MATRICES, RATE | {"weights": np.array([1, 1.2, 0.8])}),
    "users of two antennas": (
        "sum_rate",
        MATRICES,
        RATE | {"user_antennas": [2, 1], "weights": np.array([[1, 1.2], [1, 1]])},
    ),
    "wideband sum rate": (
        "sum_rate",
        ((3, 2, N), (3, N, 2), (3, 2, 2)),
        BAND | {"weights": np.array([1, 1.2])},
    ),
    "max-min rate": ("max_min_rate", MATRICES, RATE),
    "more users than antennas": ("max_min_rate", ((3, N), (N, 2), (3, 2)), RATE),
    "capacity by antenna": ("capacity", MATRICES, RATE | {"tx_antennas": 1}),
    "max-min rate of two transmitters": ("max_min_rate", MATRICES, RATE | {"tx_antennas": 2}),
    "a power for each link": ("multiuser", MATRICES, {"tx_power": np.array([0.5, 2])}),
    "min power": ("min_power", MATRICES, {"noise_power": 0.7, "sinr": np.array([1, 5, 2.0])}),
    "one target": ("min_power", MATRICES, {"noise_power": np.array([0.7, 2]), "sinr": 3.0}),
}
ECHO = {"h_ii": random(2, (2, N, N))[0] / 8}
DRAWS, ERGODIC = [(3, *shape) for shape in MATRICES], {"ergodic": True}
NETWORKS = {
    "siso with an echo": ("siso", ((N,), (N,), ()), ECHO),
    "capacity with one echo": ("capacity", MATRICES, RATE | {"h_ii": ECHO["h_ii"][0]}),
    "an echo for each draw": ("mimo", DRAWS, ERGODIC | {"h_ii": random(2, (3, N, N))[0] / 8}),
    "wideband siso": ("siso", ((3, N), (3, N), (3,)), {"wideband": True, "tx_power": 1.5}),
    "ergodic miso": ("miso", ((3, N), (3, N, 4), (3, 4)), ERGODIC | {"tx_power": np.ones(2)}),
    "ergodic users": ("multiuser", DRAWS, ERGODIC | {"weights": np.array([1, 2, 0.5])}),
    "draws of a band": (
        "sum_rate",
        [(3, 4, *shape) for shape in MATRICES],
        BAND | ERGODIC | {"weights": np.array([1, 1.2, 0.8])},
    ),
    "ergodic max-min rate": ("max_min_rate", DRAWS, RATE | ERGODIC),
    "wideband max-min rate": ("max_min_rate", DRAWS, BAND),
    "the same of two transmitters": ("max_min_rate", DRAWS, BAND | {"tx_antennas": 2}),
    "wideband min power": ("min_power", DRAWS, {"noise_power": 0.7, "sinr": 2.0, "wideband": True}),
}
POSITIONS = np.stack([0.3 * np.arange(N), np.zeros(N)], axis=1)
COUPLING = bd.hardware.Coupling(bd.hardware.dipole_impedances(POSITIONS) / 50, z0=0.8)
SURFACES = {
    "fully connected": {},
    "unequal groups": {"groups": [0, 1, 0, 2, 0, 1]},
    "not reciprocal": {"reciprocal": False, "group_size": 3},
    "band-connected": {"wiring": "band:5"},
    "states": {"states": bd.hardware.phase_states(2)},
    "varactors": {"component": bd.hardware.varactor(2.4e9, levels=4), "group_size": 2},
    "coupled": {"coupling": COUPLING},
    "coupled groups": {"coupling": COUPLING, "group_size": 2},
}
VARIABLES = ("h_ri", "h_it", "h_rt", "h_ii", "tx_power", "noise_power", "weights", "sinr")


def problem(name, dtype=np.complex128, seed=1, **options):
    """The solver and the layer as functions of the variables, and those, for a batch of two."""
    solver, shapes, own = (PROBLEMS | NETWORKS)[name]
    channels = random(seed, *((2, *shape) for shape in shapes), dtype=dtype)
    given = dict(zip(VARIABLES, channels, strict=False)) | own | options
    variables = {key: np.asarray(given.pop(key)) for key in VARIABLES if key in given}
    solve, layer = (partial(getattr(home, f"solve_{solver}"), **given) for home in (bd, bd.torch))
    return solve, layer, variables


def objective_of(result):
    return next(key for key in ("power", "rate", "tx_power") if hasattr(result, key))


def value(result):
    return getattr(result, objective_of(result))


def leaves(variables, device="cpu"):
    return {k: torch.tensor(v, device=device, requires_grad=True) for k, v in variables.items()}


def slope_and_difference(solve, gradient, variables, key, factors, step=1e-6):
    """Along one random direction of one variable, of the values times ``factors``."""
    x = variables[key]
    (way,) = random(5, x.shape)
    way = way if x.dtype.kind == "c" else way.real * x
    ahead, behind = (value(solve(**variables | {key: x + s * way})) for s in (step, -step))
    size = np.linalg.norm(gradient) * np.linalg.norm(way)
    return np.vdot(gradient, way).real, (ahead - behind) @ factors / (2 * step), size


@pytest.mark.parametrize(
    ("name", "surface"),
    [
        *product(PROBLEMS, SURFACES),
        *product(NETWORKS, ["unequal groups"]),
        *product(list(NETWORKS)[:8], ["states"]),  # The others hop between nearly equal maxima.
    ],
)
def test_the_gradient_is_that_of_the_whole_solve(name, surface, device):
    exact = {} if "siso" in name else {"tol": 1e-15}
    solve, layer, variables = problem(name, **SURFACES[surface], **exact)
    tensors, factors = leaves(variables, device), np.array([1.0, -0.6])
    value(layer(**tensors)).backward(torch.tensor(factors, device=device))
    for key, tensor in tensors.items():
        gradient = tensor.grad.numpy(force=True)
        slope, difference, size = slope_and_difference(solve, gradient, variables, key, factors)
        assert_close(slope, difference, 1e-4, size)


@pytest.mark.unconverged
def test_a_rate_on_a_wiring_with_too_few_pairs():
    """Some links creep towards a short circuit for ever, which blurs the differences too."""
    link, way = (random(seed, (6, 3, N), (6, N, 4)) for seed in (1, 2))
    options = {"noise_power": 1, "wiring": "tridiagonal", "group_size": 3, "tol": 1e-15}
    result, rise = jvp(
        lambda *h: bd.torch.solve_capacity(*h, **options),
        *(tuple(map(torch.tensor, h)) for h in (link, way)),
    )
    ahead, behind = (
        bd.solve_capacity(*(h + step * d for h, d in zip(link, way, strict=True)), **options).rate
        for step in (1e-4, -1e-4)
    )
    slopes, limits = (ahead - behind) / 2e-4, np.where(result.converged, 1e-3, 3e-2)
    assert 0 < result.converged.sum() < 6
    assert_close(rise.rate.numpy(), slopes, limits, abs(slopes).mean())


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["capacity", "sum rate", "users of two antennas", "max-min rate"])
def test_default_settings_at_an_snr_of_80_db(name, dtype):
    _, layer, variables = problem(name, dtype, noise_power=1e-6, group_size=2)
    tensors = leaves(variables)
    value(layer(**tensors)).sum().backward()
    solve = problem(name, tol=1e-15, group_size=2)[0]
    variables = {k: v.astype(complex) if k.startswith("h_") else v for k, v in variables.items()}
    for key, tensor in tensors.items():
        found = slope_and_difference(solve, tensor.grad.numpy(), variables, key, np.ones(2))
        assert_close(*found[:2], 3e-3, found[2])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("wants_gradient", [False, True])
@pytest.mark.parametrize("surface", ["unequal groups", "states", "coupled"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_members_are_the_solvers_and_only_the_objective_has_a_gradient(
    name, surface, wants_gradient, dtype, device
):
    solve, layer, variables = problem(name, dtype, **SURFACES[surface])
    with torch.set_grad_enabled(wants_gradient):
        result, expected = layer(**leaves(variables, device)), solve(**variables)
    assert type(result) is type(expected)
    assert vars(result).keys() == vars(expected).keys()
    assert f"on {device}" in repr(result)
    assert repr(result.theta.numpy()) == repr(expected.theta)
    for key, member in vars(result).items():
        member = member.dense() if key == "theta" else member
        assert_same(member, torch.tensor(np.asarray(getattr(expected, key)), device=device))
        assert member.requires_grad == (wants_gradient and key == objective_of(result))


@pytest.mark.parametrize("surface", ["unequal groups", "states"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_transforms_agree_with_a_loop(name, surface, device):
    _, layer, variables = problem(name, **SURFACES[surface])
    tensors = {key: torch.tensor(v, device=device) for key, v in variables.items()}

    for key, x in tensors.items():

        def solved(x, key=key):
            return layer(**tensors | {key: x})

        def total(x):
            return value(solved(x)).sum()

        items = torch.stack([x, 1.3 * x, 0.8 * x], -1)
        each = [item.clone().requires_grad_() for item in items.unbind(-1)]
        gradients = torch.stack([torch.autograd.grad(total(x), x)[0] for x in each], -1)
        mapped = torch.vmap(solved, -1)(items)
        assert_same(value(mapped)[1], value(solved(items[..., 1])))
        assert_same(mapped.theta[1].dense(), solved(items[..., 1]).theta.dense())
        assert_same(torch.vmap(grad(total), -1, -1)(items), gradients)
        assert_same(grad(lambda x: torch.vmap(total, -1)(x).sum())(items), gradients)
        assert_same(jvp(total, (x,), (x,))[1], (gradients[..., 0].conj() * x).real.sum())


@pytest.mark.parametrize("name", ["siso", "miso", "wideband sum rate", "min power"])
def test_jacobians_and_nested_maps_of_real_channels(name):
    _, layer, variables = problem(name, states=bd.hardware.phase_states(2))
    h_ri, h_it = torch.tensor(variables.pop("h_ri").real), torch.tensor(variables.pop("h_it"))

    def f(h_ri, h_it=h_it):
        return value(layer(h_ri, h_it, **variables))

    expected = jacobian(f, h_ri)
    assert expected.any()
    assert_same(jacrev(f)(h_ri), expected)
    assert_same(jacfwd(f)(h_ri), expected)
    for strategy in ("reverse-mode", "forward-mode"):
        assert_same(jacobian(f, h_ri, vectorize=True, strategy=strategy), expected)
    pairs = torch.vmap(torch.vmap(f, (None, 0)), (0, None))(h_ri, h_it)
    assert_same(pairs, torch.stack([torch.stack([f(r, x) for x in h_it]) for r in h_ri]))


@pytest.mark.parametrize("name", PROBLEMS)
def test_compiled(name, device):
    _, layer, variables = problem(name, group_size=2)

    def step(h_ri, **others):
        result = layer(h_ri * 2, **others)
        return value(result).log().sum(), result.theta.blocks()

    found = []
    for f in (step, torch.compile(step, backend="aot_eager")):
        tensors = leaves(variables, device)
        loss, blocks = f(**tensors)
        found.append((loss, blocks, torch.autograd.grad(loss, list(tensors.values()))))
    assert_same(*found)


@pytest.mark.parametrize("name", ["siso", "capacity"])
def test_compiled_transforms(name):
    _, layer, variables = problem(name, group_size=2)
    tensors = {key: torch.tensor(v) for key, v in variables.items()}
    h_ri = tensors.pop("h_ri")
    per_item = torch.vmap(grad(lambda h: value(layer(h, **tensors)).sum()))
    assert_same(torch.compile(per_item, backend="aot_eager")(h_ri), per_item(h_ri))


@pytest.mark.parametrize(
    "twice",
    [
        hessian,
        lambda f: jacfwd(jacfwd(f)),
        lambda f: jacrev(jacfwd(f)),
        lambda f: jacrev(jacrev(f)),
        lambda f: partial(torch.autograd.functional.hessian, f),
    ],
)
def test_a_search_refuses_a_second_derivative(twice):
    _, layer, variables = problem("capacity")
    h_ri = torch.tensor(variables.pop("h_ri").real)
    with pytest.raises(NotImplementedError, match="no second derivative"):
        twice(lambda h: layer(h, **variables).rate.sum())(h_ri)


def test_a_link_that_did_not_converge_has_no_gradient():
    solve, _, variables = problem("capacity", group_size=2)
    fewer, more = np.sort(solve(**variables).iterations)
    tensors = leaves(variables)
    with pytest.warns(bd.ConvergenceWarning, match="1 of 2 links .* 1 of them add nothing") as said:
        result = problem("capacity", group_size=2, max_iter=(fewer + more) // 2)[1](**tensors)
    assert len(said) == 1
    result.rate.sum().backward()
    assert tensors["h_ri"].grad.flatten(1).any(1).tolist() == result.converged.tolist()


@pytest.mark.parametrize("name", ["max-min rate", "min power"])
def test_a_link_with_a_user_out_of_reach_leaves_the_others_alone(name):
    _, layer, variables = problem(name)
    whole = leaves(variables)
    value(layer(**whole))[1].backward()
    variables["h_ri"][0, 1] = variables["h_rt"][0, 1] = 0
    tensors = leaves(variables)
    values = value(layer(**tensors))
    assert values[0] in (0, torch.inf)
    values.sum().backward()
    for key, tensor in tensors.items():
        assert_same(tensor.grad, whole[key].grad)


def test_slopes_at_zero_are_right_or_not_a_number():
    for name, key, zero in (("capacity", "tx_power", 0.0), ("min power", "sinr", [0, 1.0, 1])):
        _, layer, variables = problem(name, **{key: zero})
        tensors = leaves(variables)
        value(layer(**tensors)).sum().backward()
        assert torch.equal(tensors.pop(key).grad.isnan(), torch.tensor(zero) == 0)
        assert all(tensor.grad.isfinite().all() for tensor in tensors.values())
    for surface in SURFACES.values():
        solve, layer, variables = problem("mimo", tx_power=0.0, **surface)
        tensors = leaves(variables)
        layer(**tensors).power.sum().backward()
        at_one = solve(**variables | {"tx_power": 1}).power.sum()
        assert_close(tensors["tx_power"].grad.item(), at_one, 1e-6)


@pytest.mark.parametrize("name", ["capacity", "sum rate", "max-min rate"])
def test_a_gradient_that_rounding_would_decide_is_not_a_number(name):
    """Stronger channels are worth as much as less noise."""
    _, layer, variables = problem(name, noise_power=[1e-10, 1e-20])
    tensors = leaves(variables)
    layer(**tensors).rate.sum().backward()
    gain = sum((tensors[k].grad.conj() * tensors[k]).real.sum((1, 2)) for k in ("h_it", "h_rt"))
    expected = -2 * tensors["noise_power"].grad * tensors["noise_power"]
    assert_same(gain[0], expected[0])
    assert gain[1].isclose(expected[1]) if name == "capacity" else gain[1].isnan()


def test_shared_channels_and_no_direct_link():
    b, c = (torch.tensor(h, requires_grad=True) for h in random(2, (3, 1, 2, N), (2, N, 2)))
    for direct in (None, 0, torch.zeros(1)):
        assert torch.autograd.gradcheck(
            lambda b, c, a=direct: bd.torch.solve_mimo(b, c, a).power, (b, c), fast_mode=True
        )
    assert bd.torch.solve_capacity(b[:0], c, noise_power=1).rate.sum().backward() is None
    assert not c.grad.any()


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"h_it": torch.ones(N, 4, device="meta")}, ValueError, "h_ri is on cpu, h_it is on meta"),
        ({"noise_power": torch.ones((), device="meta")}, ValueError, "meta device"),
        ({"h_it": torch.ones(N, 4).to_sparse()}, TypeError, r"h_it\.to_dense"),
        ({"h_it": torch.ones(5, 4)}, ValueError, "must agree on N"),
        ({"h_it": torch.full((N, 4), torch.nan)}, ValueError, r"h_it\[0, 0\] is nan"),
        ({"h_it": list(torch.ones(N, 4, requires_grad=True))}, TypeError, r"torch\.stack"),
        ({"states": torch.ones(2, requires_grad=True)}, TypeError, "states needs a gradient"),
        ({"tx_power": torch.ones(2) * 1j}, TypeError, "tx_power must be real"),
        ({"noise_power": [True]}, TypeError, "noise_power must be real"),
        ({"group_sise": 2}, TypeError, "group_sise"),
    ],
)
def test_bad_input(change, error, words):
    _, layer, variables = problem("capacity")
    with pytest.raises(error, match=words):
        layer(**leaves(variables) | change)


def test_a_table_cannot_be_mapped():
    _, layer, variables = problem("mimo")
    with pytest.raises(TypeError, match=r"states is mapped by torch\.vmap"):
        torch.vmap(lambda states: layer(**variables, states=states).power)(torch.ones(2, 3))


@pytest.mark.parametrize("solver", ["siso", "sum_rate"])
def test_a_layer_starts_from_its_own_result(solver):
    shapes, options = ([(2, N)] * 2, {}) if solver == "siso" else ([(2, 3, N), (2, N, 4)], RATE)
    b, c = (torch.tensor(h, requires_grad=True) for h in random(0, *shapes))
    layer, counts = partial(getattr(bd.torch, f"solve_{solver}"), b, c, **options), []
    small, name = layer(group_size=1), "power" if solver == "siso" else "rate"
    for start in (small, small.theta, small.theta.dense()):
        large = layer(group_size=3, start=start, history=True, progress=counts.append)
        value = getattr(large, name)
        assert torch.all(value > getattr(small, name))
        assert_same(large.history.nan_to_num().amax(dim=1), value)
        assert not large.history.requires_grad
        # A stronger h_ri gives more.
        assert torch.vdot(torch.autograd.grad(value.sum(), b)[0].ravel(), b.ravel()).real > 0
    assert sum(counts) == 6


@pytest.mark.parametrize("problem", ["siso", "miso", "wideband sum rate", "min power"])
def test_no_surface(problem):
    name, shapes, options = PROBLEMS[problem]
    h = torch.tensor(random(0, (2, *shapes[2]))[0], requires_grad=True)

    def value(direct):
        result = getattr(bd.torch, f"solve_{name}")(h_rt=direct, **options)
        assert result.theta is None
        return getattr(result, (vars(result).keys() & {"power", "rate", "tx_power"}).pop())

    assert torch.autograd.gradcheck(value, h, eps=1e-3, atol=2e-3, rtol=2e-3)


def test_a_sweep_of_the_power_in_tensors():
    r, x = map(torch.tensor, random(0, (3, N), (3, N)))
    levels = torch.tensor([[1.0], [4.0]], dtype=torch.float64, requires_grad=True)
    result = solve_in_tensors({"h_ri": r, "h_it": x, "h_rt": None, "tx_power": levels}, r.device)
    expected = bd.solve_siso(r.numpy(), x.numpy(), tx_power=[[1], [4]])
    assert_close(result.power.detach().numpy(), expected.power, 1e-12)
    assert (result.theta.shape, result.channel.shape) == ((2, 3, N, N), (2, 3))
    bd.torch.solve_siso(r, x, tx_power=levels).power.sum().backward()
    assert_close(levels.grad.numpy(), expected.power[0].sum(), 1e-12)


@pytest.mark.parametrize("surface", ["unequal groups", "coupled groups", "states", "varactors"])
@pytest.mark.parametrize("noise", [3e-3, 1e-7])
def test_a_fair_rate_on_a_narrow_ridge(surface, noise):
    """As many users as antennas. A search stops short on the ridge, so the step is long."""
    options = {"tx_antennas": 1, **SURFACES[surface]}
    link = dict(zip(VARIABLES, random(1, (4, 3, N), (4, N, 3), (4, 3, 3)), strict=False))
    variables = link | {"tx_power": np.full(4, 2.0), "noise_power": np.full(4, noise)}
    tensors = leaves(variables)
    bd.torch.solve_max_min_rate(**tensors, **options).rate.sum().backward()
    start = bd.solve_max_min_rate(**variables, **options)
    # Each doubling of the SNR gives a bit, but for terms in 1 / SINR.
    for key, sign in (("tx_power", 1), ("noise_power", -1)):
        expected = sign / np.log(2) / variables[key]
        assert_close(tensors.pop(key).grad.numpy(), expected, 5 * 2**-start.rate)
    solve = partial(bd.solve_max_min_rate, **options, start=start, restarts=0, tol=1e-10)
    step = 1e-2 if "groups" in surface else 1e-6
    for key, tensor in tensors.items():
        for one in np.eye(4):
            gradient = (one * tensor.grad.numpy().T).T
            slope, difference, size = slope_and_difference(
                solve, gradient, variables, key, one, step
            )
            assert_close(slope, difference, 1e-2, size)
