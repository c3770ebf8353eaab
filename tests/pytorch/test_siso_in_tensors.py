"""The SISO solve in tensor operations, judged by the optimum's formula and dense products."""

from functools import partial

import numpy as np
import pytest
import torch
from torch.func import hessian, jacfwd
from torch.testing import assert_close as assert_same

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import SISO_KINDS, perturbed, siso_groups
from bdris_fast._torch.siso import solve_in_tensors
from judges import DTYPES, assert_optimal, labels_of, random

SLOW = pytest.mark.slow


@pytest.fixture
def in_tensors(device):
    """The uncompiled layer on arrays, by the path that it takes on every device but a CPU."""

    def layer(h_ri, h_it, h_rt=None, **options):
        return solve_in_tensors({"h_ri": h_ri, "h_it": h_it, "h_rt": h_rt, **options}, h_ri.device)

    return partial(on_arrays, layer if device == "cpu" else bd.torch.solve_siso, device)


def on_arrays(layer, device, *channels, **options):
    result = layer(*(torch.tensor(h, device=device) for h in channels), **options)
    theta, *others = vars(result).values()
    assert all(member.device.type == device for member in (theta, *others))
    return bd.SisoResult(theta.numpy(), *(member.cpu().numpy() for member in others))


def hard_links(size, groups, dtype, each=30):
    rng = np.random.default_rng(size)
    links = [siso_groups(rng, kind, each * groups, size) for kind in SISO_KINDS]
    r, x = (perturbed(rng, np.concatenate(h)) for h in zip(*links, strict=True))
    direct = random(size, (len(r) // groups,))[0] * rng.integers(2, size=len(r) // groups)
    return [h.astype(dtype) for h in (*(h.reshape(-1, groups * size) for h in (r, x)), direct)]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 6, 8, 17, 64])
def test_exact_on_hard_channels(in_tensors, size, dtype):
    link = hard_links(size, 2, dtype)
    result = in_tensors(*link, group_size=size, tx_power=2.5)
    assert_optimal(result, *link, labels_of(2 * size, size), 2.5)


@pytest.mark.parametrize("dtype", [np.complex64, pytest.param(np.complex128, marks=SLOW)])
@pytest.mark.parametrize("size", [12, *(pytest.param(size, marks=SLOW) for size in (1, 3, 4, 64))])
def test_exact_when_compiled_as_one_graph(device, size, dtype):
    """Fused arithmetic rounds in another way. Each case takes the compiler half a minute."""
    link, layer = (
        hard_links(size, 2, dtype, 200),
        torch.compile(bd.torch.solve_siso, fullgraph=True),
    )
    result = on_arrays(layer, device, *link, group_size=size)
    assert_optimal(result, *link, labels_of(2 * size, size))


@pytest.mark.parametrize(("dtype", "scale"), [(np.complex128, 1e300), (np.complex64, 1e36)])
@pytest.mark.parametrize("size", [1, 4, 8])
def test_channels_whose_squares_overflow_and_underflow(in_tensors, size, dtype, scale):
    r, x, direct = random(0, (5, 8), (5, 8), (5,), dtype=dtype)
    result = in_tensors(r * scale, x / scale, direct, group_size=size)
    assert_optimal(result, r, x, direct, labels_of(8, size))


@pytest.mark.parametrize("labels", [[7, 3, 7, 7, 0, 7, 3, 7, 5, 7], np.arange(10) % 3])
def test_unequal_groups_and_shared_real_channels(in_tensors, labels):
    r, x, direct = random(1, (3, 1, 10), (2, 10), (4, 1, 1))
    result = in_tensors(r, x.real, direct, groups=labels)
    assert_optimal(result, r, x.real, direct, labels)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 12])
def test_it_is_the_native_solvers_theta(in_tensors, size):
    link = random(2, (20, 12), (20, 12), (20,))
    ours, native = in_tensors(*link, group_size=size), bd.solve_siso(*link, group_size=size)
    np.testing.assert_allclose(ours.theta.dense(), native.theta.dense(), rtol=0, atol=1e-9)


def test_a_long_surface_in_single_precision(in_tensors):
    r, x = np.exp(1j * np.outer([0.3, 0.7], np.arange(10**6))).astype(np.complex64)
    assert (r * in_tensors(r, x).theta.apply(x)).sum() == pytest.approx(1e6, rel=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("size", [1, 4, 8])
def test_a_value_that_is_not_finite_spoils_its_own_link_visibly(in_tensors, size, bad):
    r, x, direct = random(3, (4, 8), (4, 8), (4,))
    r[0, 7] = x[1, 0] = direct[2] = bad
    result = in_tensors(r, x, direct, group_size=size)
    theta = result.theta.dense().sum(axis=(1, 2))
    for values in (result.power, result.channel, theta):
        assert np.isnan(values).tolist() == [True, True, True, False]
    assert np.isnan(in_tensors(r[3], x[3], tx_power=torch.tensor(-1.0)).power)


@pytest.mark.parametrize("options", [{}, {"group_size": 1}, {"groups": np.arange(12) % 5}])
def test_it_runs_on_the_meta_device(options):
    r = torch.empty(5, 12, dtype=torch.complex64, device="meta", requires_grad=True)
    result = bd.torch.solve_siso(r, r[0], 1j, tx_power=r.real.sum(), **options)
    result.power.sum().backward()
    found = [result.channel, result.power, result.theta.apply(r), result.theta.dense(), r.grad]
    assert [t.shape for t in found] == [(5,), (5,), (5, 12), (5, 12, 12), (5, 12)]
    assert {(t.device.type, t.real.dtype) for t in found} == {("meta", torch.float32)}
    with pytest.raises(ValueError, match="meta device and has no values"):
        bd.torch.solve_siso(r, r, wiring="tridiagonal")


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.filterwarnings("ignore:Synchronization debug mode is a prototype")
@pytest.mark.parametrize("size", [1, 4, 16])
def test_it_never_waits_for_the_gpu(size):
    r = torch.randn(5, 16, dtype=torch.complex64, device="cuda", requires_grad=True)
    torch.cuda.set_sync_debug_mode("error")
    try:
        result = bd.torch.solve_siso(r, r.conj(), 1j, group_size=size, tx_power=2)
        result.power.sum().backward()
        channel = 1j + (r * result.theta.apply(r.conj())).sum(-1)
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert_same(channel, result.channel)


@pytest.mark.parametrize("dynamic", [None, True])
def test_one_graph_follows_its_arguments(dynamic, device):
    """With Theta's products in it, and compiled again only for another surface."""
    graphs = []

    def count(graph, _):
        graphs.append(graph)
        return graph

    @torch.compile(fullgraph=True, backend=count, dynamic=dynamic)
    def step(r, x, direct, **options):
        best = bd.torch.solve_siso(r, x, direct, **options)
        channel = direct + (r[:, None] @ best.theta @ x[..., None])[:, 0, 0]
        return best, channel, bd.torch.matmul(best.theta, x[0])

    def check(batch, **options):
        link = [torch.tensor(h, device=device) for h in random(4, (batch, 6), (batch, 6), (batch,))]
        (best, channel, _), native = (
            step(*link, **options),
            bd.solve_siso(*(h.cpu() for h in link), **options),
        )
        assert_same(channel.cpu(), torch.tensor(native.channel))
        assert_same(best.power.cpu(), torch.tensor(native.power))
        assert_same(best.theta.dense().cpu(), torch.tensor(native.theta.dense()))

    for batch in (3, 4, 5, 7):
        check(batch, group_size=2, tx_power=2.0)
    assert len(graphs) <= 2
    for options in (
        {"group_size": 3},
        {"groups": [0, 1, 0, 1, 1, 2]},
        {"groups": [1, 1, 0, 2, 0, 0]},
    ):
        check(3, **options)
    for tx_power in (2, 3):
        check(3, groups=[0, 1, 0, 1, 1, 2], tx_power=tx_power, reciprocal=False, wiring="full")


def test_groups_from_numpy_or_a_tensor_may_change_between_compiled_calls():
    layer, (r, x) = torch.compile(bd.torch.solve_siso, backend="eager"), random(5, (4,), (4,))
    for labels in ([0, 0, 1, 1], [0, 1, 0, 1]):
        assert_optimal(on_arrays(layer, "cpu", r, x, groups=torch.tensor(labels)), r, x, 0, labels)
    for size in np.array([1, 2]):
        assert_optimal(on_arrays(layer, "cpu", r, x, group_size=size), r, x, 0, labels_of(4, size))


def test_rows_and_columns_compile_as_one_graph():
    layer = torch.compile(bd.torch.solve_siso, backend="eager", fullgraph=True)
    for batch in (3, 2):
        r, x, direct = random(6, (batch, 4), (batch, 4), (batch,))
        result = on_arrays(layer, "cpu", r[:, None], x[..., None], direct[:, None, None])
        assert_optimal(result, r, x, direct, [0] * 4)


def test_the_power_has_derivatives_of_every_order(device):
    link = [torch.tensor(h, device=device, requires_grad=True) for h in random(7, (6,), (6,), ())]

    def power(r, x=link[1], direct=link[2]):
        return bd.torch.solve_siso(r, x, direct, group_size=3).power

    assert torch.autograd.gradcheck(power, link, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(power, link)
    expected = torch.autograd.functional.hessian(power, link[0].real)
    for twice in (hessian(power), jacfwd(jacfwd(power))):
        assert_same(twice(link[0].real), expected)


def test_a_zero_channel_has_a_finite_gradient(device):
    r = torch.tensor([0, 0, 3, 4j], device=device, requires_grad=True)
    direct = torch.zeros((), device=device, requires_grad=True)
    x = torch.tensor([1.0, 1, 0, 1], device=device)
    bd.torch.solve_siso(r, x, direct, group_size=2).power.backward()
    assert_same(r.grad, 2 * r.detach())
    assert direct.grad == 0


@pytest.mark.parametrize(
    ("shapes", "options", "error", "words"),
    [
        ([(6,), (5,)], {}, ValueError, r"both have shape \(\.\.\., N\)"),
        ([(6, 1), (6, 1)], {}, ValueError, "look like 1 SISO link of 6 elements"),
        ([(2, 6), (3, 6)], {}, ValueError, "do not broadcast"),
        ([(6,), (6,)], {"group_size": 4}, ValueError, "does not divide"),
        ([(6,), (6,)], {"groups": [0.5] * 6}, TypeError, "integer labels"),
        ([(6,), (6,)], {"tx_power": -1}, ValueError, "0 or more"),
        ([(6,), (6,)], {"tx_power": torch.ones(2) * 1j}, TypeError, "must be real"),
        ([(6,), (6,)], {"reciprocal": "no"}, TypeError, "True or False"),
    ],
)
@pytest.mark.parametrize("place", ["cpu", "meta"])
def test_bad_input_gets_the_solvers_message(place, shapes, options, error, words):
    with pytest.raises(error, match=words):
        bd.torch.solve_siso(*(torch.ones(shape, device=place) for shape in shapes), **options)
