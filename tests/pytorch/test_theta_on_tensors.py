"""Theta on tensors, judged by dense products and finite differences."""

import io
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from torch.autograd.functional import jacobian
from torch.func import hessian, jacfwd, jacrev
from torch.testing import assert_close as assert_same

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import SISO_KINDS, perturbed, siso_groups
from bdris_fast._theta.scattering import from_form
from judges import DTYPES, assert_close, random, tolerance

(ONE_WAY,) = random(0, (5, 2, 2))
ONE_WAY /= np.linalg.norm(ONE_WAY, 2, axis=(1, 2))[:, None, None]
SURFACES = {
    "fully connected": {},
    "diagonal": {"group_size": 1},
    "interleaved groups": {"groups": [1, 0, 1, 2, 0, 2]},
    "unequal groups": {"groups": [0, 1, 0, 2, 0, 1]},
    "not reciprocal": {"reciprocal": False, "groups": [0, 0, 0, 1, 0, 0]},
    "tree": {"wiring": "tridiagonal"},
    "band-connected": {"wiring": "band:2"},
    "a ring and a pair": {"wiring": [(5, 0), (0, 3), (3, 2), (2, 5), (4, 1)]},
    "states that are not symmetric": {"states": ONE_WAY, "groups": [1, 0, 1, 2, 0, 2]},
    "varactors": {"component": bd.hardware.varactor(2.4e9, levels=8), "group_size": 3},
    "numpy": {"group_size": 2, "backend": "numpy"},
}


def solve(solver, wrap, dtype=np.complex128, **options):
    channels = random(1, (2, 2, 6), (2, 6, 2), dtype=dtype)
    return solver(*map(wrap, channels), noise_power=1, **options).theta


surface = partial(solve, bd.solve_capacity, np.asarray)


def layer_surface(device="cpu", **options):
    return solve(bd.torch.solve_capacity, partial(torch.tensor, device=device), **options)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", SURFACES)
def test_every_method(kind, dtype, device):
    theta, host = (
        f(dtype=dtype, **SURFACES[kind]) for f in (partial(layer_surface, device), surface)
    )
    dense, (m,) = host.dense(), random(2, (3, 1, 6, 4), dtype=dtype)
    t = torch.tensor(m, device=device)
    pairs = [
        (theta.dense(), dense),
        (theta @ t, dense @ m),
        (t.mT @ theta, m.swapaxes(-1, -2) @ dense),
        (theta @ t[0, 0, :, 0], dense @ m[0, 0, :, 0]),
        (t[0, 0, :, 0] @ theta, m[0, 0, :, 0] @ dense),
        (theta.apply(t[..., 0]), (dense @ m)[..., 0]),
        (theta[1].dense(), dense[1]),
        (theta[None, [1, 0]].dense(), dense[None, [1, 0]]),
        (torch.stack([one.dense() for one in theta]), dense),
        (theta[:0] @ t, dense[:0] @ m),
    ]
    if len(set(np.bincount(host.groups))) == 1:
        pairs.append((theta.blocks(), host.blocks()))
    else:
        with pytest.raises(ValueError, match="blocks need groups of one size"):
            theta.blocks()
    for ours, expected in pairs:
        limit = tolerance(dtype)
        assert_same(ours, torch.tensor(expected, device=device), rtol=0, atol=limit)
    assert (theta.shape, theta.ndim, len(theta)) == (host.shape, 3, 2)
    assert (theta.dtype, theta.device) == (t.dtype, t.device)
    assert repr(theta.numpy()) == repr(host)
    assert np.array_equal(theta, dense)


def test_states_and_components_that_change_over_a_band(device):
    b, c = (torch.tensor(h, device=device) for h in random(3, (2, 3, 2, 6), (2, 3, 6, 2)))
    tables = {
        "states": np.exp(1j * random(4, (4, 3, 1, 1))[0].real),
        "component": bd.hardware.varactor([2.3e9, 2.4e9, 2.5e9], levels=8),
    }
    for name, table in tables.items():
        best = bd.torch.solve_capacity(b, c, noise_power=1, wideband=True, **{name: table})
        assert best.theta.shape == (2, 3, 6, 6)
        assert_same(b @ best.theta @ c, best.channel)


@pytest.mark.parametrize("wiring", ["tridiagonal", "arrowhead", "band:3", "stem:3"])
def test_circuits_on_hard_channels(wiring, device):
    """These have near-shorts, and each still delivers its groups' power to 1e-6."""
    rng = np.random.default_rng(0)
    links = [siso_groups(rng, kind, 40, 24) for kind in SISO_KINDS]
    r, x = (perturbed(rng, np.concatenate(h)) for h in zip(*links, strict=True))
    theta = bd.solve_siso(r, x, wiring=wiring).theta
    reflected = bd.torch.matmul(theta, torch.tensor(x[..., None], device=device)).cpu().numpy()
    reach = np.linalg.norm(r, axis=-1) * np.linalg.norm(x, axis=-1)
    assert_close(abs((r * reflected[..., 0]).sum(axis=-1)) ** 2, reach**2, 1e-6)


def test_a_short_circuit_hides_no_port(device):
    form = bd.solve_siso(
        [1, 1, 1], [1, 1, 1], component=[1e200, 0], wiring="tridiagonal"
    ).theta._form
    theta = from_form(form.holding(0 * form.stored))  # Every component is a short circuit.
    identity = torch.eye(3, dtype=torch.complex128, device=device)
    assert_same(bd.torch.matmul(theta, identity), -identity)


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("shape", [(6,), (3, 1, 6, 1)])
@pytest.mark.parametrize("kind", SURFACES)
def test_the_product_and_its_derivatives(kind, shape, is_real):
    theta, (m,) = surface(**SURFACES[kind]), random(2, shape)
    m = m.real if is_real else m
    product, tensor = partial(bd.torch.matmul, theta), torch.tensor(m, requires_grad=True)
    assert_close(product(tensor).detach().numpy(), theta.dense() @ m, 1e-12, 1)
    assert torch.autograd.gradcheck(product, tensor, check_forward_ad=True, fast_mode=True)
    assert torch.autograd.gradgradcheck(product, tensor, fast_mode=True)


@pytest.mark.parametrize("kind", SURFACES)
def test_every_transform(kind, device):
    theta = surface(**SURFACES[kind])
    m = torch.tensor(random(3, (6, 4, 3))[0].real, device=device)
    ours, dense = partial(bd.torch.matmul, theta), torch.tensor(theta.dense(), device=device)

    def theirs(x):
        return dense @ (x + 0j)

    def loss(f):
        return lambda x: f(x).abs().sum()

    for transform in (
        lambda f: torch.vmap(f, in_dims=1)(m),
        lambda f: torch.vmap(f, in_dims=1)(m[..., 0]),
        lambda f: jacrev(lambda x: f(x).abs())(m[:, 0]),
        lambda f: hessian(loss(f))(m[:, 0]),
        lambda f: jacfwd(jacfwd(loss(f)))(m[:, 0]),
        lambda f: jacobian(lambda x: f(x).abs(), m[:, 0], vectorize=True),
        lambda f: jacobian(loss(f), m[:, 0], vectorize=True, strategy="forward-mode"),
        lambda f: torch.compile(f, backend="aot_eager")(m[:, 0]),
    ):
        assert_same(transform(ours), transform(theirs))


@pytest.mark.parametrize("of_theta", DTYPES)
@pytest.mark.parametrize("of_m", [torch.bfloat16, torch.float32, torch.complex64, torch.complex128])
def test_precision(of_theta, of_m):
    theta, m = surface(of_theta), torch.ones(6, 1, dtype=of_m, requires_grad=True)
    product = bd.torch.matmul(theta, m)
    is_double = of_theta == np.complex128 or of_m == torch.complex128
    assert product.dtype == (torch.complex128 if is_double else torch.complex64)
    (product.abs() ** 2).sum().backward()  # Theta is unitary: twice |m|^2.
    assert_same(m.grad, 4 * m.detach(), rtol=2e-5, atol=0)


@pytest.mark.parametrize(("n", "wiring"), [(10**6, "full"), (10**5, "tridiagonal")])
def test_a_surface_too_large_to_be_dense(n, wiring):
    channels = map(torch.tensor, random(4, (n,), (n,)))
    theta = bd.torch.solve_siso(*channels, wiring=wiring).theta
    m = torch.ones(n, dtype=torch.complex128, requires_grad=True)
    ((theta @ m).abs() ** 2).sum().backward()
    assert_same(m.grad, 2 * m.detach())
    with pytest.raises(MemoryError, match=r"use \.blocks\(\)"):
        theta[None][[0] * 8].dense()


def test_a_gradient_that_is_not_finite_travels_on():
    m = torch.ones(6, 2, dtype=torch.complex128, requires_grad=True)
    (bd.torch.matmul(surface(), m).real * torch.tensor([torch.inf, 1])).sum().backward()
    assert m.grad.isnan().T.tolist() == [[True] * 6, [False] * 6]


@pytest.mark.parametrize(
    ("m", "error", "words"),
    [
        (np.ones(6), TypeError, "m must be a tensor, got ndarray"),
        (torch.ones(6, 1).to_sparse(), TypeError, "to_dense"),
        (torch.ones(5), ValueError, r"\(\.\.\., 6, columns\), got \(5,\)"),
        (torch.ones(2, 6), ValueError, "its transpose would fit"),
        (torch.ones(3, 6, 1), ValueError, "batch"),
        (torch.full((6, 1), torch.nan), ValueError, "must be finite"),
    ],
)
def test_bad_input(m, error, words):
    with pytest.raises(error, match=words):
        bd.torch.matmul(surface(), m)


def test_mistakes_with_theta():
    theta = layer_surface()
    with pytest.raises(TypeError, match="of a solver's result, got Tensor"):
        bd.torch.matmul(theta.dense(), torch.ones(6))
    with pytest.raises(ValueError, match="theta is on cpu, m is on meta"):
        theta @ torch.ones(6, device="meta")
    with pytest.raises(TypeError, match=r"got ndarray.*theta\.numpy\(\)"):
        np.ones(6) @ theta
    with pytest.raises(IndexError, match=r"does not fit the batch axes \(2,\)"):
        theta[0, 0]


@pytest.mark.parametrize("kind", ["unequal groups", "tree", "varactors"])
def test_a_scattering_goes_to_the_device_of_its_operand(kind):
    product = bd.torch.matmul(surface(**SURFACES[kind]), torch.ones(6, 3, device="meta"))
    assert (product.shape, product.device.type) == ((2, 6, 3), "meta")


def test_a_saved_result_opens_on_its_device_or_the_one_asked_for(device):
    r, x = (torch.tensor(h, device=device) for h in random(5, (2, 6), (2, 6)))
    result, file = bd.torch.solve_siso(r, x, group_size=3), io.BytesIO()
    torch.save(result, file)
    for place in (None, "cpu"):
        again = torch.load(io.BytesIO(file.getvalue()), place, weights_only=False)
        assert_same(again.theta.dense(), result.theta.dense().to(place))
        assert_same(again.power, result.power.to(place))


def test_a_stored_result_opens():
    """Never regenerate the file."""
    path = Path(__file__).parents[1] / "data" / "tensors-v1.pickle"
    for result, channels in pickle.loads(path.read_bytes()):
        r, x = map(torch.tensor, channels)
        assert_same(result.channel, (r * result.theta.apply(x)).sum(-1))
        assert_same(result.power, (r.norm(dim=-1) * x.norm(dim=-1)) ** 2)
