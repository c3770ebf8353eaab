"""Every result says whether it converged, and a call that did not warns once."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._solvers import defaults
from judges import assert_close, random

B, C, A = random(0, (3, 2, 8), (3, 8, 2), (3, 2, 2))
RATES = [bd.solve_capacity, bd.solve_sum_rate, bd.solve_max_min_rate]
SEARCHES = [
    *(partial(solve, B, C, A, noise_power=1) for solve in RATES),
    partial(bd.solve_min_power, B, C, A, noise_power=1, sinr=1),
    partial(bd.solve_custom, B, C, A, objective=lambda h: (np.sum(abs(h) ** 2), 2 * h)),
]
POWERS = [
    *(partial(solve, B, C, A) for solve in (bd.solve_mimo, bd.solve_multiuser)),
    partial(bd.solve_miso, B[:, 0], C, A[:, 0]),
    partial(bd.solve_siso, B[:, 0], C[..., 0], coupling=bd.hardware.Coupling(50 * np.eye(8) + 9j)),
]


@pytest.mark.parametrize("solve", SEARCHES + POWERS)
@pytest.mark.parametrize("surface", [{}, {"component": bd.hardware.varactor(2.4e9, levels=8)}])
def test_running_out_warns_once_and_the_advice_helps(solve, surface):
    with pytest.warns(bd.ConvergenceWarning, match="3 of 3 links .* Raise max_iter") as said:
        result = solve(group_size=2, max_iter=1, **surface)
    assert [warning.filename for warning in said] == [__file__]
    assert repr(result).endswith("converged=False)")
    assert repr(solve(group_size=2, max_iter=10**5, **surface)).endswith("converged=True)")


def test_the_warning_and_the_repr_count_the_links(backend):
    b, a = (h * [[[0]], [[1]], [[1]]] for h in (B, A))  # The first link has nothing to search.
    with pytest.warns(bd.ConvergenceWarning, match="2 of 3 links"):
        result = bd.solve_capacity(b, C, a, noise_power=1, max_iter=1, backend=backend)
    assert "converged=1 of 3" in repr(result)


@pytest.mark.parametrize("surface", [{}, {"wiring": "arrowhead"}, {"states": [1, -1]}])
def test_a_closed_form_has_converged(backend, surface):
    result = bd.solve_siso(B[:, 0], C[..., 0], backend=backend, **surface)
    assert result.converged.tolist() == [True] * 3
    assert not result.converged.flags.writeable
    assert bd.solve_siso(B[0, 0], C[0, :, 0], backend=backend, **surface).converged is np.True_


@pytest.mark.parametrize("solve", SEARCHES)
def test_each_start_adds_the_same_allowance(solve, monkeypatch):
    """With restarts, a link may take more than the allowance of one start."""
    alone = int(solve(group_size=2).iterations.max())
    monkeypatch.setattr(defaults, "RATE_MAX_ITER", 2 * alone)
    result = solve(group_size=2, restarts=15)
    assert result.iterations.max() > 2 * alone
    assert result.converged.all()


def test_the_command_warns_once_for_all_its_chunks(cli, tmp_path):
    b, c = random(1, (40, 2, 8), (40, 8, 2))
    np.savez(tmp_path / "in.npz", h_ri=b, h_it=c)
    command = [
        "solve",
        tmp_path / "in.npz",
        "-o",
        tmp_path / "out.npz",
        "--group-size",
        2,
        "--force",
    ]
    status, _, errors = cli(*command, "--max-iter", 1)
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("warning: 40 of 40 links did not converge")
    assert cli(*command, "--max-iter", 1000)[::2] == (0, "")
    with np.load(tmp_path / "out.npz") as out:
        assert_close(out["power"], bd.solve_mimo(b, c, group_size=2).power, 1e-12)
