import pickle
from itertools import product

import numpy as np
import pytest

import bdris_fast as bd
from judges import DTYPES, assert_close, random, tolerance

B, C, A = random(0, (4, 3, 6), (4, 6, 2), (4, 3, 2))
CASCADED = B[..., None] * C[:, None]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("users", "n", "n_tx"), [(3, 6, 2), (1, 6, 2), (3, 6, 1), (3, 1, 2)])
def test_the_factors_have_the_products(dtype, users, n, n_tx):
    b, c = B[:, :users, :n].copy(), C[:, :n, :n_tx].copy()
    b *= np.array([1, 1e-9, 1e9])[:users, None]
    b[0, 0, 0], c[1, 0], b[2, -1], c[3] = 0, 0, 0, 0
    given = (b[..., None] * c[:, None]).astype(dtype)
    h_ri, h_it, h_rt = bd.from_cascaded(given)
    assert (h_ri.dtype, h_it.dtype, h_rt) == (dtype, dtype, None)
    found = np.asarray(h_ri)[..., None] * np.asarray(h_it)[:, None]
    assert np.all(abs(found - given) <= tolerance(dtype) * abs(given))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_solve_is_for_the_true_channels(scale):
    channels = pickle.loads(pickle.dumps(bd.from_cascaded(CASCADED * scale, A * scale)))
    result = bd.solve_multiuser(*channels, states=[1, -1], restarts=7)
    assert_close(result.channel / scale, A + B @ result.theta.dense() @ C, 1e-12, 1)
    every = [A + B * signs @ C for signs in product([1, -1], repeat=6)]
    best = np.linalg.norm(every, 2, axis=(-2, -1)).max(axis=0)
    assert_close(np.linalg.norm(result.channel / scale, 2, axis=(-2, -1)), best, 1e-9)


def test_only_a_diagonal_surface_is_solved():
    channels = bd.from_cascaded(CASCADED.round(5), A)
    result = bd.solve_sum_rate(*channels, noise_power=1)
    assert result.theta.groups.tolist() == list(range(6))
    assert_close(result.rate, bd.solve_sum_rate(B, C, A, noise_power=1, group_size=1).rate, 0.01)
    for options in ({"group_size": 2}, {"coupling": bd.hardware.Coupling(np.eye(6))}):
        with pytest.raises(ValueError, match="come from cascaded products"):
            bd.solve_mimo(*channels, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([CASCADED + 0.01 * random(1, CASCADED.shape)[0]], "no pair of channels explains"),
        ([CASCADED.swapaxes(1, 2)], r"Are its axes \(..., K, N, Nt\)"),
        ([np.concatenate([CASCADED, A[:, :, None]], 2)], "the last of its 7 .* the direct link"),
        ([CASCADED[0, 0]], r"for one user pass"),
        ([CASCADED * np.nan], "must be finite"),
        ([CASCADED, A.swapaxes(1, 2)], r"h_rt must have shape .* \(3, 2\)"),
        ([CASCADED, A[:3]], "batch"),
    ],
)
def test_other_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bd.from_cascaded(*arguments)
