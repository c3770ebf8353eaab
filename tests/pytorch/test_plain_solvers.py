"""The NumPy solvers inside PyTorch's transforms, and the manual's code."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch.testing import assert_close as assert_same

import bdris_fast as bd
import manual
from judges import assert_same_bits, random

ROOT = Path(__file__).parents[2]


def held_power(h_ri, h_it):
    return abs(h_ri @ bd.torch.matmul(bd.solve_siso(h_ri, h_it).theta, h_it)) ** 2


def backward(f):
    return lambda r, x: torch.autograd.grad(f(r.requires_grad_(), x), r)[0]


@pytest.mark.parametrize(
    "gradient",
    [backward, torch.func.grad, lambda f: backward(torch.compile(f))],
)
def test_the_gradient_with_theta_held(gradient):
    slope = gradient(held_power)
    for seed in (0, 1):
        r, x = (torch.tensor(h) for h in random(seed, (8,), (8,)))
        assert_same(slope(r.clone(), x), 2 * r * x.norm() ** 2)


@pytest.mark.parametrize("name", [name for name in bd.__all__ if name.startswith("solve_")])
def test_the_compiler_leaves_every_solver_alone(name):
    shapes = {"solve_siso": [(6,), (6,)], "solve_miso": [(6,), (6, 2)]}.get(name, [(2, 6), (6, 2)])
    options = {"noise_power": 1} if re.search("capacity|rate|min_power", name) else {}
    options |= {"sinr": 1} if name == "solve_min_power" else {}
    options |= {"objective": total, "streams": 1} if name == "solve_custom" else {}
    solve, (b, c) = getattr(bd, name), random(2, *shapes)
    compiled = torch.compile(lambda b, c: solve(b + 0, c, **options), backend="eager")
    assert_same_bits(compiled(torch.tensor(b), torch.tensor(c)), solve(b, c, **options))


def total(h, w):
    return abs(h @ w).sum()


def test_a_power_that_needs_a_gradient_is_read_as_its_value():
    tx_power = torch.tensor(2.0, requires_grad=True)
    assert bd.solve_siso([3, 4], [0, 1], tx_power=tx_power).power == pytest.approx(50)
    assert bd.solve_siso([3], [1], tx_power=tx_power.bfloat16()).power == pytest.approx(18)
    with pytest.raises(TypeError, match="tx_power is on meta"):
        bd.solve_siso([3], [1], tx_power=tx_power.to("meta"))


def test_vmap_points_to_the_layers():
    with pytest.raises(TypeError, match=r"h_ri is mapped by torch\.vmap.*bdris_fast\.torch"):
        torch.vmap(held_power)(torch.ones(2, 3), torch.ones(2, 3))


def test_the_first_call_of_a_program_may_be_compiled():
    step = (
        "torch.compile(lambda h: bd.torch.solve_siso(h, h).power, fullgraph=True, backend='eager')"
    )
    script = f"import torch, bdris_fast as bd; assert {step}(torch.ones(4)) == 16"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(**manual.cases("torch"))
def test_a_block_prints_what_the_page_shows(chain, tmp_path):
    manual.check(chain, tmp_path)


def test_the_example_runs():
    subprocess.run([sys.executable, ROOT / "examples" / "train_analogue_beams.py"], check=True)


def test_the_layers_take_the_groups_of_an_estimate():
    b, c = random(0, (2, 1, 8), (2, 8, 1))
    sent = bd.estimation.patterns(0, 30, 8, group_size=2)
    observed = b[:, None] @ sent @ c[:, None]
    found = bd.estimation.estimate(observed, sent, noise_power=1e-16, direct=False).channels
    best = torch.tensor(bd.solve_siso(b, c, group_size=2).power)
    compiled = torch.compile(bd.torch.solve_siso, backend="eager")
    for layer in (bd.torch.solve_siso, bd.torch.solve_mimo, compiled):
        assert_same(layer(*found).power, best, rtol=1e-5, atol=0)
        with pytest.raises(ValueError, match="estimated"):
            layer(*found, group_size=4)
