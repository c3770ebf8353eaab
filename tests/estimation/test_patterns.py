import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast.estimation import patterns
from judges import assert_close, labels_of, random, valid_dense

GROUPS = [2, 0, 1, 1, 0, 2, 2, 3, 0, 2, 2, 4]


@pytest.mark.parametrize("surface", [1, 2, 3, 4, 6, 12, GROUPS])
def test_a_surface_can_take_them(backend, surface):
    is_size = isinstance(surface, int)
    drawn = patterns(0, 5, 12, **{"group_size" if is_size else "groups": surface})
    assert (type(drawn), drawn.shape, drawn.dtype) == (bd.Scattering, (5, 12, 12), complex)
    dense = valid_dense(drawn, labels_of(12, surface) if is_size else surface)
    (x,) = random(0, (12, 2))
    assert_close(drawn @ x, dense @ x, 1e-12, 1)
    assert_close(bd.reactance_to_scattering(drawn.reactance()), dense, 1e-9, 1)
    assert np.array_equal(pickle.loads(pickle.dumps(drawn)).dense(), dense)


@pytest.mark.parametrize("size", [1, 4, 16])
def test_they_span_every_symmetric_block_and_have_no_mean(size):
    blocks = patterns(0, 2000, 16, group_size=size).blocks()
    assert np.linalg.matrix_rank(blocks.reshape(2000, -1)) == 16 * (size + 1) // 2
    assert np.abs(blocks.mean(axis=0)).max() < 0.08


@pytest.mark.parametrize(
    "states", [bd.hardware.phase_states(2), bd.hardware.reactance_states([-30, 80], 2)]
)
def test_states_are_drawn_from_the_table(backend, states):
    drawn = patterns(0, 40, 8, states=states)
    assert set(drawn.state.ravel()) == set(range(len(states)))
    assert np.array_equal(drawn.blocks().ravel(), states[drawn.state].ravel())


def test_a_seed_is_its_generator():
    rng = np.random.default_rng(3)
    first, second = (patterns(rng, 4, 6).dense() for _ in range(2))
    assert np.array_equal(patterns(3, 4, 6).dense(), first)
    assert not np.allclose(first, second)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((None, 4, 6), {}, TypeError, "rng"),
        ((0, 0, 6), {}, ValueError, "count"),
        ((0, 4, 6.5), {}, (TypeError, ValueError), "n must"),
        ((0, 4, 6), {"group_size": 4}, ValueError, "group_size"),
        ((0, 4, 6), {"states": [1, np.nan]}, ValueError, r"states\[1\]"),
        (
            (0, 4, 6),
            {"states": np.ones((2, 3, 1, 1))},
            ValueError,
            r"subcarriers; pass states\[:, s\]",
        ),
        ((0, 10**6, 10**4), {}, MemoryError, "1,000,000 patterns"),
    ],
)
def test_bad_options(arguments, options, error, message):
    with pytest.raises(error, match=message):
        patterns(*arguments, **options)
