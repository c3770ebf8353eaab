"""bd.torch.with_gradient, judged by solve_capacity and solve_mimo."""

from contextlib import nullcontext

import numpy as np
import pytest
import torch

import bdris_fast as bd
from judges import assert_close, random

B, C, A = random(0, (3, 4, 16), (3, 16, 4), (3, 4, 4))


def capacity(h):
    gains = torch.linalg.svdvals(h) ** 2
    level = ((1 + (1 / gains).cumsum(0)) / torch.arange(1, len(gains) + 1)).min()
    return torch.log2((level * gains).clamp(min=1)).sum()


def log_determinant(h, w):
    return torch.linalg.slogdet(torch.eye(len(h)) + h @ w @ w.mH @ h.mH)[1] / np.log(2)


@pytest.mark.parametrize(("function", "streams"), [(capacity, None), (log_determinant, 4)])
def test_a_capacity(backend, function, streams):
    objective = bd.torch.with_gradient(function)
    result = bd.solve_custom(
        B, C, A, objective=objective, streams=streams, group_size=4, backend=backend
    )
    rate = bd.solve_capacity(B, C, A, noise_power=1, group_size=4).rate
    assert np.mean(result.value - rate) > -0.01


@pytest.mark.parametrize("mode", [nullcontext, torch.no_grad, torch.inference_mode])
def test_in_place_changes_unused_arguments_and_other_parameters(mode):
    factor = torch.tensor(2.0, requires_grad=True)

    def power(h, w):
        h *= factor
        return torch.linalg.matrix_norm(h.conj(), 2) ** 2

    with mode():
        result = bd.solve_custom(B, C, A, objective=bd.torch.with_gradient(power), streams=1)
    assert_close(result.value, 4 * bd.solve_mimo(B, C, A).power, 1e-5)
    assert factor.grad is None


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (torch.trace, TypeError, "real value, got complex128"),
        (torch.abs, ValueError, r"one number for a link, got the shape \(4, 4\)"),
        (lambda h: (h.abs().sum(), h), TypeError, "returns the value alone"),
        (None, TypeError, "takes a function of tensors"),
    ],
)
def test_a_wrong_value_is_named(function, error, message):
    with pytest.raises(error, match=message):
        bd.solve_custom(B, C, objective=bd.torch.with_gradient(function))


def test_a_value_outside_the_graph_takes_differences():
    objective = bd.torch.with_gradient(lambda h: h.abs().sum().item())
    result = bd.solve_custom(B[0, :1], C[0, :, :1], objective=objective)
    assert_close(result.value, np.linalg.norm(B[0, 0]) * np.linalg.norm(C[0, :, 0]), 1e-6)


@pytest.mark.parametrize("returned_as", [torch.bfloat16, torch.float32])
def test_an_objective_in_bfloat16(returned_as):
    def power(h):
        return torch.view_as_real(h).bfloat16().square().sum().to(returned_as)

    result = bd.solve_custom(B[:, :1], C[..., :1], objective=bd.torch.with_gradient(power))
    assert_close(abs(result.channel[:, 0, 0]) ** 2, bd.solve_siso(B[:, 0], C[..., 0]).power, 2e-2)


def test_several_values_and_constraints():
    def powers(h, w):
        return w.abs().square().sum(1)

    result = bd.solve_custom(
        B[0],
        C[0],
        A[0],
        objective=bd.torch.with_gradient(
            lambda h, w: [log_determinant(h, w), 99 + powers(h, w)[0]]
        ),
        constraints=bd.torch.with_gradient(lambda h, w: 1 - powers(h, w)),
        streams=4,
        tx_power=10,
        full_power=False,
    )
    expected = bd.solve_capacity(B[0], C[0], A[0], noise_power=1, tx_antennas=1)
    assert_close(result.value, expected.rate, 1e-4)
