"""bd.torch.matmul, judged by dense products and finite differences."""

import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch

import bdris_fast as bd
from judges import assert_close, random

# PyTorch's own forward mode sets this off.
pytestmark = pytest.mark.filterwarnings("ignore:`torch.jit.script` is deprecated")
ROOT = Path(__file__).parents[2]
(ONE_WAY,) = random(0, (5, 2, 2))
ONE_WAY /= np.linalg.norm(ONE_WAY, 2, axis=(1, 2))[:, None, None]
SURFACES = {
    "fully connected": {},
    "unequal groups": {"groups": [0, 1, 0, 2, 0, 1]},
    "tree": {"wiring": "tridiagonal"},
    "states that are not symmetric": {"states": ONE_WAY},
    "numpy": {"group_size": 3, "backend": "numpy"},
}


def surface(dtype=np.complex128, **options):
    return bd.solve_siso(*random(1, (2, 6), (2, 6), dtype=dtype), **options).theta


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("shape", [(6,), (6, 2), (2, 6, 1), (3, 1, 6, 1)])
@pytest.mark.parametrize("kind", SURFACES)
def test_the_product_and_its_derivatives(kind, shape, is_real):
    theta, (m,) = surface(**SURFACES[kind]), random(2, shape)
    m = m.real if is_real else m
    product, tensor = partial(bd.torch.matmul, theta), torch.tensor(m, requires_grad=True)
    assert_close(product(tensor).detach().numpy(), theta.dense() @ m, 1e-12, 1)
    assert torch.autograd.gradcheck(product, tensor, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(product, tensor)


def test_function_transforms():
    theta, m = surface(states=ONE_WAY), torch.tensor(random(3, (6, 4, 3))[0].real)
    ours, dense = partial(bd.torch.matmul, theta), torch.tensor(theta.dense())

    def theirs(x):
        return dense @ (x + 0j)

    for transform in (
        lambda f: torch.vmap(f, in_dims=1)(m),
        lambda f: torch.vmap(f, in_dims=1)(m[..., 0]),
        lambda f: torch.func.jacrev(lambda x: f(x).abs())(m[:, 0]),
        lambda f: torch.func.hessian(lambda x: f(x).abs().sum())(m[:, 0]),
    ):
        torch.testing.assert_close(transform(ours), transform(theirs))


@pytest.mark.parametrize("of_theta", [np.complex64, np.complex128])
@pytest.mark.parametrize("of_m", [torch.bfloat16, torch.float32, torch.complex64, torch.complex128])
def test_precision(of_theta, of_m):
    theta, m = surface(of_theta), torch.ones(6, 1, dtype=of_m, requires_grad=True)
    product = bd.torch.matmul(theta, m)
    is_double = of_theta == np.complex128 or of_m == torch.complex128
    assert product.dtype == (torch.complex128 if is_double else torch.complex64)
    (product.abs() ** 2).sum().backward()  # Theta is unitary: twice |m|^2.
    torch.testing.assert_close(m.grad, 4 * m.detach(), rtol=2e-5, atol=0)


def test_a_surface_too_large_to_be_dense():
    theta = bd.solve_siso(*random(4, (10**6,), (10**6,))).theta
    m = torch.ones(10**6, dtype=torch.complex128, requires_grad=True)
    (bd.torch.matmul(theta, m).abs() ** 2).sum().backward()
    torch.testing.assert_close(m.grad, 2 * m.detach())


def slope_and_difference(optimum, at_fixed_design, channels):
    """Along one random direction of all the channels."""
    tensors = [torch.tensor(h, requires_grad=True) for h in channels]
    value = at_fixed_design(*tensors)
    assert value.item() == pytest.approx(optimum(*channels), rel=1e-12)
    value.backward()
    ways = random(5, *(h.shape for h in channels))
    slope = sum(np.vdot(t.grad.numpy(), way).real for t, way in zip(tensors, ways, strict=True))
    ahead, behind = (
        optimum(*(h + step * way for h, way in zip(channels, ways, strict=True)))
        for step in (1e-4, -1e-4)
    )
    return slope, (ahead - behind) / 2e-4


@pytest.mark.parametrize("kind", SURFACES)
def test_the_gradient_of_the_optimal_siso_power(kind):
    solve = partial(bd.solve_siso, **SURFACES[kind])
    slope, difference = slope_and_difference(
        lambda *h: solve(*h).power,
        lambda r, x, a: (a + r @ bd.torch.matmul(solve(r, x, a).theta, x)).abs() ** 2,
        random(6, (6,), (6,), ()),
    )
    assert slope == pytest.approx(difference, rel=1e-6)


@pytest.mark.parametrize("size", [None, 4])
def test_the_gradient_of_the_capacity(size):
    solve = partial(bd.solve_capacity, noise_power=0.5, group_size=size, tol=1e-14)

    def rate(b, c, a):
        best = solve(b, c, a)
        received = (a + b @ bd.torch.matmul(best.theta, c)) @ torch.tensor(best.precoder)
        return torch.log2(1 + torch.linalg.svdvals(received) ** 2 / 0.5).sum()

    slope, difference = slope_and_difference(
        lambda *h: solve(*h).rate, rate, random(7, (2, 8), (8, 3), (2, 3))
    )
    assert slope == pytest.approx(difference, rel=1e-5)


def test_a_gradient_that_is_not_finite_travels_on():
    m = torch.ones(6, 2, dtype=torch.complex128, requires_grad=True)
    (bd.torch.matmul(surface(), m).real * torch.tensor([torch.inf, 1])).sum().backward()
    assert m.grad.isnan().T.tolist() == [[True] * 6, [False] * 6]


@pytest.mark.parametrize(
    ("m", "error", "words"),
    [
        (np.ones(6), TypeError, "m must be a tensor, got ndarray"),
        (torch.ones(6, 1).to_sparse(), TypeError, "to_dense"),
        (torch.ones(6, 1, device="meta"), TypeError, "move it to the CPU"),
        (torch.ones(5), ValueError, r"\(\.\.\., 6, columns\), got \(5,\)"),
        (torch.ones(2, 6), ValueError, "its transpose would fit"),
        (torch.ones(3, 6, 1), ValueError, "batch"),
        (torch.full((6, 1), torch.nan), ValueError, "must be finite"),
    ],
)
def test_bad_input(m, error, words):
    with pytest.raises(error, match=words):
        bd.torch.matmul(surface(), m)


def test_a_dense_theta_is_refused():
    with pytest.raises(TypeError, match="of a solver's result, got Tensor"):
        bd.torch.matmul(torch.eye(6), torch.ones(6))


def test_the_guide_and_the_example_run():
    (block,) = re.findall(
        r"^```py\n(.*?)^```", (ROOT / "docs/guide.md").read_text("utf-8"), re.M | re.S
    )
    subprocess.run([sys.executable, "-W", "error", "-c", block], check=True)
    subprocess.run([sys.executable, ROOT / "examples" / "train_analogue_beams.py"], check=True)
