"""What ``estimate`` takes, refuses and returns."""

import pickle
import tracemalloc

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.pilots import links
from bdris_fast.estimation import _estimate, _identifiability, estimate, patterns
from judges import assert_close, random

SENT = patterns(0, 20, 8, group_size=4)
B, C, A, NOISE = random(0, (3, 2, 8), (3, 8, 2), (3, 2, 2), (3, 20, 2, 2))
OBSERVED = A[:, None] + B[:, None] @ SENT @ C[:, None] + 1e-3 * NOISE
POWER = 1e-6 * np.mean(abs(NOISE) ** 2)


def members(result):
    return [
        *result.channels,
        result.misfit,
        result.uncertainty,
        result.iterations,
        result.converged,
    ]


def predicted(result):
    h_ri, h_it, h_rt = (h[..., None, :, :].astype(complex) for h in result.channels)
    return h_rt + h_ri @ SENT.dense() @ h_it


def test_the_misfit_is_the_residual_of_the_channels(backend):
    result = estimate(OBSERVED, SENT, noise_power=POWER)
    residual = np.mean(abs(OBSERVED - predicted(result)) ** 2, axis=(1, 2, 3))
    assert_close(result.misfit, residual / POWER, 1e-9)
    assert np.all(result.misfit < 1)


@pytest.mark.parametrize("batch", [(), (0,), (2, 3)])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_shapes_and_precision(batch, dtype):
    observed = np.broadcast_to(OBSERVED[0, ..., :1], (*batch, 20, 2, 1)).astype(dtype)
    result = estimate(observed, SENT, noise_power=POWER)
    cores = [(2, 8), (8, 1), (2, 1), (), (), (), ()]
    assert [x.shape for x in members(result)] == [batch + core for core in cores]
    kinds = [*[dtype] * 3, *[np.finfo(dtype).dtype] * 2, np.intp, bool]
    assert [x.dtype for x in members(result)] == kinds
    assert_close(predicted(result), observed, 0.01, 1)
    assert repr(result).startswith("EstimationResult(h_ri (")


def test_without_a_direct_link_there_is_none():
    result = estimate(OBSERVED - A[:, None], SENT, noise_power=POWER, direct=False)
    assert result.channels.h_rt is None
    assert np.all(result.misfit < 1)


def test_results_cannot_be_changed_even_after_pickling():
    result = estimate(OBSERVED, SENT, noise_power=POWER)
    for own in (result, pickle.loads(pickle.dumps(result, 4))):
        assert not any(x.flags.writeable for x in members(own))
        assert np.array_equal(predicted(own), predicted(result))
        with pytest.raises(AttributeError):
            own.misfit = 0


@pytest.mark.parametrize(("n_rx", "size"), [(1, 1), (4, 1), (4, 4), (4, 16)])
@pytest.mark.unconverged
def test_a_link_gets_the_same_bits_in_any_batch(n_rx, size):
    """These take different numbers of iterations and of starts."""
    rng, sent = np.random.default_rng(0), patterns(0, 18, 16, group_size=size)
    pairs = [links(rng, kind, 2, n_rx, 16, 4) for kind in ("rayleigh", "line of sight", "zero")]
    b, c = map(np.concatenate, zip(*pairs, strict=True))
    observed = b[:, None] @ sent @ c[:, None] + 0.2 * random(0, (6, 18, n_rx, 4))[0]
    powers = np.linspace(0.08, 0.1, 6)
    whole = members(estimate(observed, sent, noise_power=powers))
    for k in range(6):
        alone = members(estimate(observed[k], sent, noise_power=powers[k]))
        assert [x[k].tobytes() for x in whole] == [x.tobytes() for x in alone]


def test_arrays_of_any_layout_are_read_and_left_alone():
    expected = estimate(OBSERVED, SENT, noise_power=POWER)
    observed, dense = np.asfortranarray(OBSERVED).astype(">c16"), np.array(SENT)
    for given in ((observed, dense), (OBSERVED.tolist(), dense.tolist())):
        assert_close(predicted(estimate(*given, noise_power=POWER)), predicted(expected), 1e-9, 1)
    assert np.array_equal(observed, OBSERVED)
    assert np.array_equal(dense, SENT.dense())


def test_the_zeros_of_an_array_give_groups_in_any_order():
    order = np.random.default_rng(0).permutation(8)
    unseen = patterns(1, 5, 8, group_size=4).dense()
    h_ri, h_it, h_rt = estimate(
        OBSERVED[0], SENT.dense()[:, order][:, :, order], noise_power=POWER
    ).channels
    shuffled = unseen[:, order][:, :, order]
    assert_close(h_rt + h_ri @ shuffled @ h_it, A[0] + B[0] @ unseen @ C[0], 0.01, 1)


@pytest.mark.parametrize("scale", [1e-150, 1e-16, 1e150])
def test_any_magnitude(scale):
    result = estimate(scale * OBSERVED, SENT, noise_power=POWER * scale**2)
    assert_close(predicted(result) / scale, OBSERVED, 0.01, 1)


def test_a_direct_link_far_above_the_rest():
    result = estimate(OBSERVED + 1e7, SENT, noise_power=POWER)
    assert_close(predicted(result) - 1e7, OBSERVED, 0.01, 1)


@pytest.mark.parametrize("value", [0, 2 - 1j])
@pytest.mark.parametrize("noise_power", [1e-300, 1])
def test_nothing_is_reflected(value, noise_power):
    result = estimate(np.full((20, 2, 2), value), SENT, noise_power=noise_power)
    assert_close(predicted(result), value, 1e-15, 1)
    assert result.converged


@pytest.mark.parametrize(
    ("antennas", "size", "direct", "least"),
    [
        ((1, 1), 1, True, 33),
        ((1, 1), 1, False, 32),
        ((1, 1), 32, True, 64),
        ((1, 4), 4, True, 39),
        ((4, 4), 32, True, 17),
        ((4, 100), 32, True, 10),
    ],
)
def test_too_few_patterns_are_refused_with_the_number_needed(antennas, size, direct, least):
    sent, observed = patterns(0, least, 32, group_size=size), np.zeros((least, *antennas))
    with pytest.raises(ValueError, match=rf"{least - 1} patterns are too few.* least {least}\."):
        estimate(observed[1:], sent[1:], noise_power=1, direct=direct)
    assert estimate(observed, sent, noise_power=1, direct=direct).misfit == 0


def changed(index, value):
    dense = np.array(SENT)
    dense[index] = value
    return dense


@pytest.mark.parametrize(
    ("sent", "direct", "cause"),
    [
        (SENT[[0] * 20], True, "element 0 is the same in all"),
        (changed(np.s_[:, 4:, 4:], SENT.dense()[0, 4:, 4:]), True, "element 4 is the same in all"),
        (changed(np.s_[:, 4:, 4:], 0), False, "element 4 is zero in all"),
        (np.zeros((20, 8, 8)), False, "element 0 is zero in all"),
        (SENT[[0, 1, 2, 3] * 5], True, "only 4 of the 20 are linearly independent, and 9"),
        (
            changed(np.s_[:, 4:, 4:], SENT.dense()[[0, 1] * 10, 4:, 4:]),
            True,
            "element 4 are too few",
        ),
    ],
)
def test_patterns_that_cannot_tell_the_channels_apart(sent, direct, cause):
    with pytest.raises(ValueError, match=f"cannot tell the channels apart: .*{cause}"):
        estimate(OBSERVED, sent, noise_power=1, direct=direct)


@pytest.mark.parametrize("most_unknowns", [0, 2048])
def test_repeated_patterns_count_once_also_on_a_large_surface(monkeypatch, most_unknowns):
    monkeypatch.setattr(_identifiability, "_MOST_UNKNOWNS", most_unknowns)
    enough, too_few = [*range(14), *range(6)], list(range(5)) * 4
    assert np.all(estimate(OBSERVED[:, enough], SENT[enough], noise_power=POWER).misfit < 1)
    with pytest.raises(ValueError, match="only 5 of the 20 are linearly independent"):
        estimate(OBSERVED[:, too_few], SENT[too_few], noise_power=POWER)


def test_two_elements_that_always_move_together():
    phases = patterns(0, 20, 8, group_size=1).dense().diagonal(axis1=1, axis2=2).copy()
    phases[:, 5] = phases[:, 2]
    with pytest.raises(ValueError, match=r"cannot tell the channels apart: .*element [25] "):
        estimate(OBSERVED, phases[..., None] * np.eye(8), noise_power=1)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"observed": OBSERVED[:, 1:]}, ValueError, r"\(\.\.\., 20, Nr, Nt\).*\(3, 19, 2, 2\)"),
        ({"observed": OBSERVED[..., 0, 0]}, ValueError, r"observed\[\.\.\., None, None\]"),
        ({"observed": OBSERVED[..., 0, :]}, ValueError, r"observed\[\.\.\., None, :\]"),
        ({"observed": OBSERVED.swapaxes(0, 1)}, ValueError, r"moveaxis\(observed, 0, -3\)"),
        ({"observed": OBSERVED[..., :0]}, ValueError, "observed must have shape"),
        ({"observed": OBSERVED * [1, np.nan]}, ValueError, r"observed\[0, 0, 0, 1\] is .*nan"),
        ({"observed": None}, TypeError, "observed must hold"),
        ({"patterns": changed((3, 1, 2), np.nan)}, ValueError, r"patterns\[3, 1, 2\] is .*nan"),
        ({"patterns": np.ones((20, 8))}, ValueError, r"\* np\.eye\(N\)"),
        ({"patterns": SENT.dense().T}, ValueError, r"moveaxis\(patterns, -1, 0\)"),
        ({"patterns": SENT[None]}, ValueError, "all links of a call share them"),
        ({"patterns": 1e-200 * SENT.dense()}, ValueError, "entries of patterns reach"),
        ({"noise_power": 0}, ValueError, "noise_power is 0"),
        ({"noise_power": np.nan}, ValueError, "noise_power is nan"),
        ({"noise_power": [1, 2]}, ValueError, r"observed \(3,\), noise_power \(2,\)"),
        ({"direct": A}, TypeError, "direct must be True or False"),
        ({"observed": np.broadcast_to(0j, (10**11, 20, 2, 2))}, MemoryError, "split the batch"),
    ],
)
def test_bad_input(changes, error, message):
    with pytest.raises(error, match=message):
        estimate(**{"observed": OBSERVED, "patterns": SENT, "noise_power": 1, **changes})


def test_the_work_space_does_not_grow_with_the_batch(monkeypatch):
    monkeypatch.setattr(_estimate, "_CHUNK_BYTES", 2**20)
    observed = np.broadcast_to(OBSERVED[0], (200, 20, 2, 2))
    tracemalloc.start()
    result = estimate(observed, SENT, noise_power=POWER)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20
    assert np.all(result.misfit == result.misfit[0])


def test_the_theta_of_a_solver_can_be_the_patterns():
    r, x, _ = bd.channels.draw(0, 20, 8)
    sent = bd.solve_siso(r, x, group_size=4, component=bd.hardware.varactor(2.4e9)).theta
    h_ri, h_it, h_rt = estimate(A[0] + B[0] @ sent @ C[0], sent, noise_power=1e-12).channels
    assert_close(h_rt + h_ri @ SENT @ h_it, A[0] + B[0] @ SENT @ C[0], 1e-5, 1)


@pytest.mark.unconverged
@pytest.mark.parametrize("noise_power", [1e-4, 300], ids=["sure", "unsure"])
@pytest.mark.parametrize("direct", [False, True])
def test_large_stored_patterns_give_what_their_matrices_give(direct, noise_power):
    sent = patterns(0, 170, 40, groups=np.arange(40) % 8 // 7)
    b, c, noise = random(1, (2, 1, 40), (2, 40, 1), (2, 170, 1, 1))
    b[1], c[1] = np.exp(0.7j * np.arange(40)), np.exp(-2j * np.arange(40))[:, None]
    observed = b[:, None] @ sent @ c[:, None] + np.sqrt(noise_power / 2) * noise
    stored, dense = (
        estimate(observed, own, noise_power=noise_power, direct=direct).channels
        for own in (sent, sent.dense())
    )
    found, expected = (h.h_ri[:, None] @ sent @ h.h_it[:, None] for h in (stored, dense))
    assert_close(found, expected, 1e-6, abs(expected).max())


def test_large_stored_patterns_are_not_copied():
    sent, (b, c) = patterns(0, 384, 96), random(1, (1, 96), (96, 1))
    observed = b @ (sent @ c)
    tracemalloc.start()
    h_ri, h_it, _ = estimate(observed, sent, noise_power=1e-6).channels
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 384 * 96**2 * 16 / 5
    assert_close(h_ri @ (sent @ h_it), observed, 1e-3, abs(observed).max())
