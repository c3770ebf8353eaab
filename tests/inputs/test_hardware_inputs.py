from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast.hardware import Coupling

PAIR = np.eye(2)[None]
SOLVERS = [
    (partial(bd.solve_capacity, noise_power=1), (2, 6), (6, 3)),
    (partial(bd.solve_sum_rate, noise_power=1), (2, 6), (6, 3)),
    (bd.solve_siso, (6,), (6,)),
    (bd.solve_miso, (6,), (6, 3)),
    (bd.solve_mimo, (2, 6), (6, 3)),
    (bd.solve_multiuser, (2, 6), (6, 3)),
]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"wiring": "tree"}, ValueError, "wiring must be one of 'full', 'tridiagonal'"),
        ({"wiring": None}, ValueError, "wiring must be one of"),
        ({"wiring": "band:-1"}, ValueError, "'band:Q', 'stem:Q' with a whole number Q"),
        ({"wiring": "stem:1.5"}, ValueError, "whole number Q; got 'stem:1.5'"),
        ({"wiring": "band:0"}, ValueError, "connects nothing.*group_size=1"),
        ({"wiring": [(3, 1), (1, 3)]}, ValueError, r"wiring\[1\] is \(1, 3\).*list each pair once"),
        ({"wiring": "band", "reciprocal": False}, ValueError, "reciprocal=False or wiring"),
        ({"states": [1], "reciprocal": False}, ValueError, "reciprocal=False or states"),
        ({"reciprocal": "no"}, TypeError, "reciprocal must be True or False"),
        ({"restarts": -1}, ValueError, "restarts must be 0 or more"),
        ({"restarts": 1.5}, TypeError, "restarts must be an integer"),
        ({"coupling": np.eye(6)}, TypeError, r"pass hardware.Coupling\(z_ii\)"),
        ({"coupling": Coupling(np.eye(5))}, ValueError, "6 elements, but the coupling has 5"),
        ({"coupling": Coupling(np.eye(6) * 1e-12)}, ValueError, "too far from its z0"),
        ({"states": np.ones((2, 3, 1, 1))}, ValueError, "for 3 subcarriers.*wideband=True"),
        ({"wiring": [(0, 1), (2, 2)]}, ValueError, r"wiring\[1\] is \(2, 2\).*cycle"),
        ({"wiring": [(5, 6)]}, ValueError, "elements are 0 to 5"),
        ({"wiring": [(-1, 0)]}, ValueError, "elements are 0 to 5"),
        ({"wiring": [(0.0, 1.0)]}, TypeError, "integer indices"),
        ({"wiring": [(0, 1, 2), (1, 2, 3)]}, ValueError, "its transpose would fit"),
        ({"wiring": np.eye(6, k=1)}, ValueError, "adjacency matrix"),
        ({"wiring": [(0, 1)], "group_size": 2}, ValueError, "make their own groups"),
        ({"wiring": "arrowhead", "group_size": 4}, ValueError, "does not divide"),
        ({"wiring": "arrowhead", "states": [1]}, ValueError, "wiring or states, not both"),
        ({"states": 2}, ValueError, "phase_states"),
        ({"states": np.eye(2)}, ValueError, r"\(Q,\) or scattering blocks"),
        ({"states": np.zeros((1, 2, 3))}, ValueError, r"got shape \(1, 2, 3\)"),
        ({"states": []}, ValueError, "at least one state"),
        ({"states": [1, np.nan]}, ValueError, r"states\[1\] is nan"),
        ({"states": [0, np.pi]}, ValueError, r"states\[1\] amplifies by 3.14.*not phases"),
        ({"states": [1.14j]}, ValueError, "amplifies by 1.14.*Up to 1 dB"),
        ({"states": [1e200 + 1e200j]}, ValueError, "amplifies"),
        ({"states": np.full((1, 2, 2), 0.6)}, ValueError, r"states\[0\] amplifies by 1.2"),
        ({"states": np.eye(4)[None]}, ValueError, "groups of 4, which does not divide N = 6"),
        ({"states": [1, -1], "group_size": 2}, ValueError, "groups of 1, but group_size makes"),
        ({"states": PAIR, "groups": [0, 0, 1, 1, 1, 1]}, ValueError, "makes groups of 2 and 4"),
        ({"states": "abc"}, TypeError, "states must hold"),
        ({"component": 0.02j}, ValueError, "hardware.varactor"),
        ({"component": []}, ValueError, "at least one"),
        ({"component": PAIR}, ValueError, "blocks go in states"),
        ({"component": "abc"}, TypeError, "component must hold"),
        ({"component": [True, False]}, TypeError, "in siemens, got bool"),
        ({"component": [0, np.nan]}, ValueError, r"component\[1\] is nan"),
        ({"component": [0, np.inf]}, ValueError, r"component\[1\] is inf"),
        ({"component": [0.006, -0.006]}, ValueError, r"component\[1\].*a gain.*1j \* B"),
        ({"component": [-3e-3 + 0.02j]}, ValueError, "negative conductance.*Up to 1 dB"),
        ({"component": [-1e300]}, ValueError, "negative conductance"),
        ({"component": np.ones((2, 3))}, ValueError, "for 3 subcarriers.*wideband=True"),
        ({"component": [0], "states": [1]}, ValueError, "component or states, not both"),
        ({"component": [0], "reciprocal": False}, ValueError, "reciprocal=False or component"),
    ],
)
def test_bad_hardware_is_refused(options, error, message):
    for solve, *shapes in SOLVERS:
        with pytest.raises(error, match=message):
            solve(*map(np.ones, shapes), **options)


@pytest.mark.parametrize(
    ("states", "message"),
    [
        (np.ones((2, 3, 1, 1)), "for 3 subcarriers, but the link has 4"),
        (np.ones((2, 4)), r"pass states\[..., None, None\]"),
        (np.reshape([1, 1, 1, 1, 1, 1, 2, 1], (2, 4, 1, 1)), r"states\[1\] amplifies by 2"),
    ],
)
def test_a_table_must_fit_the_band(states, message):
    with pytest.raises(ValueError, match=message):
        bd.solve_capacity(
            np.ones((4, 1, 6)), np.ones((6, 1)), noise_power=1, wideband=True, states=states
        )


@pytest.mark.parametrize(
    "options", [{"wiring": "tridiagonal"}, {"states": [1, 0.5]}, {"coupling": Coupling(np.eye(6))}]
)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_channels_that_are_not_finite(backend, options, bad):
    for solve, *shapes in SOLVERS:
        for which, name in enumerate(("h_ri", "h_it")):
            h = [np.ones((9, *shape)) for shape in shapes]
            h[which][5].flat[1] = bad
            with pytest.raises(ValueError, match=rf"{name}\[5, .* must be finite"):
                solve(*h, backend=backend, **options)
    with pytest.raises(ValueError, match="h_rt is"):
        bd.solve_siso(np.eye(6)[0], np.zeros(6), bad, backend=backend, **options)


@pytest.mark.parametrize(
    ("shape", "message"),
    [((5, 4), "for 4 subcarriers, but the link has 3$"), ((3, 5), "its transpose would fit")],
)
def test_a_component_for_another_band(shape, message):
    h = np.ones((3, 1, 4)), np.ones((3, 4, 1))
    with pytest.raises(ValueError, match=message):
        bd.solve_capacity(*h, noise_power=1, wideband=True, component=np.ones(shape))


def test_rounding_in_a_component_is_no_gain():
    phases = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
    table = (1 - phases) / (1 + phases) / 50
    assert table.real.min() < 0
    result = bd.solve_siso([1, 2j], [3, 4], group_size=1, component=table[:, None])
    assert result.power == pytest.approx(bd.solve_siso([1, 2j], [3, 4], states=phases).power)
