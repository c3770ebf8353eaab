"""Real PyTorch, JAX and Sionna. They are heavy, so only .ci/release installs them."""

import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from sionna.phy.channel import RayleighBlockFading, cir_to_ofdm_channel, subcarrier_frequencies

import bdris_fast as bd
from judges import DTYPES, assert_same_bits, random

TENSORS = {
    "torch": torch.tensor,
    "conjugated": lambda a: torch.tensor(a.conj()).conj(),
    "requires_grad": lambda a: torch.tensor(a, requires_grad=True) * 1,
    "conjugated with grad": lambda a: torch.tensor(a.conj(), requires_grad=True).conj(),
    "transposed": lambda a: torch.tensor(a.swapaxes(0, -1).copy()).transpose(0, -1),
    "list of tensors": lambda a: list(torch.tensor(a, requires_grad=True)),
    "jax": jnp.asarray,
}
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", TENSORS)
def test_tensors_are_arrays(kind, dtype):
    wrap = TENSORS[kind]
    for solver, shapes in [
        (bd.solve_siso, [(3, 8), (3, 8), (3,)]),
        (bd.solve_mimo, [(3, 2, 8), (8, 2), (2, 2)]),
    ]:
        h = random(0, *shapes, dtype=dtype)
        result = solver(*map(wrap, h))
        assert type(result.power) is np.ndarray
        assert_same_bits(solver(*h), result)
    assert np.array_equal(result.theta @ wrap(h[1]), result.theta @ h[1])


def test_negated_views_and_short_floats():
    assert bd.solve_siso(torch.tensor([2j]).conj().imag, [1]).theta.dense() == pytest.approx(-1)
    for r in (torch.tensor([3.0], dtype=torch.bfloat16), jnp.array([3.0], jnp.bfloat16)):
        assert bd.solve_siso(r, r).power == np.float32(81)


@pytest.mark.filterwarnings("ignore:ComplexHalf support is experimental")
def test_half_precision_complex():
    r = torch.tensor([3j, 4], dtype=torch.complex32)
    for h in (r, r.conj(), list(r)):
        power = bd.solve_siso(h, r).power
        assert (power, power.dtype) == (pytest.approx(625), np.float32)


def test_a_sharded_array():
    r, x = random(1, (4, 8), (4, 8))
    mesh = jax.sharding.Mesh(jax.devices("cpu"), ("batch",))
    sharded = jax.device_put(
        r, jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("batch"))
    )
    assert len(sharded.devices()) == 2
    assert_same_bits(bd.solve_siso(r, x), bd.solve_siso(sharded, x))


def test_a_tensor_on_another_device():
    with pytest.raises(TypeError, match="h_it is on meta; move it to the CPU"):
        bd.solve_siso([1], torch.empty(1, device="meta"))


def test_from_sionna_on_a_real_channel():
    h = cir_to_ofdm_channel(subcarrier_frequencies(7, 15e3), *RayleighBlockFading(2, 3, 4, 5)(8, 6))
    view = bd.from_sionna(h)
    assert view.shape == (8, 2, 4, 6, 7, 3, 5)
    assert np.array_equal(view[7, 1, 3, 5, 6], h[7, 1, :, 3, :, 5, 6].numpy())


def test_the_link_level_example(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "sionna_ber.py"
    subprocess.run([sys.executable, example], cwd=tmp_path, check=True)
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("is_dictionary", [True, False])
def test_the_line_that_converts_a_pytorch_file(tmp_path, is_dictionary):
    b, c = random(0, (2, 6), (6, 3))
    torch.save({"G": torch.tensor(c)} if is_dictionary else torch.tensor(c), tmp_path / "g.pt")
    np.savez(tmp_path / "in.npz", h_ri=b)
    with pytest.raises(ValueError, match="a PyTorch file") as error:
        bd.load_channels(tmp_path / "in.npz", h_it="g.pt")
    line = str(error.value).partition(" in Python: ")[2]
    subprocess.run([sys.executable, "-c", line], check=True)
    assert np.array_equal(bd.load_channels(tmp_path / "in.npz", h_it="g-converted.npz").h_it, c)
