import numpy as np
import pytest

import bdris_fast as bd

PAIR = np.eye(2)[None]
SOLVERS = [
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
        ({"wiring": [(0, 1), (1, 2), (2, 0)]}, ValueError, "cycle 0 - 1 - 2 - 0"),
        (
            {"wiring": [(0, 5), (5, 2), (2, 3), (3, 4), (4, 5)]},
            ValueError,
            "cycle 5 - 4 - 3 - 2 - 5",
        ),
        ({"wiring": [(3, 1), (1, 3)]}, ValueError, "cycle 1 - 3 - 1; list each pair once"),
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
        ({"states": [1.00001]}, ValueError, "amplifies by 1.00001"),
        ({"states": [1e200 + 1e200j]}, ValueError, "amplifies"),
        ({"states": np.full((1, 2, 2), 0.6)}, ValueError, r"states\[0\] amplifies by 1.2"),
        ({"states": np.eye(4)[None]}, ValueError, "groups of 4, which does not divide N = 6"),
        ({"states": [1, -1], "group_size": 2}, ValueError, "groups of 1, but group_size makes"),
        ({"states": PAIR, "groups": [0, 0, 1, 1, 1, 1]}, ValueError, "makes groups of 2 and 4"),
        ({"states": "abc"}, TypeError, "states must hold"),
    ],
)
def test_bad_hardware_is_refused(options, error, message):
    for solve, *shapes in SOLVERS:
        with pytest.raises(error, match=message):
            solve(*map(np.ones, shapes), **options)


def test_a_long_cycle_is_shortened():
    ring = [(k, (k + 1) % 100) for k in range(100)]
    with pytest.raises(ValueError, match=r"cycle 0 - (\d+ - ){8}\.\.\. - (\d+ - ){8}0;"):
        bd.solve_siso(np.ones(100), np.ones(100), wiring=ring)


@pytest.mark.parametrize("options", [{"wiring": "tridiagonal"}, {"states": [1, 0.5]}])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_channels_that_are_not_finite(backend, options, bad):
    for solve, *shapes in SOLVERS:
        for which, name in enumerate(("h_ri", "h_it")):
            h = [np.ones((9, *shape)) for shape in shapes]
            h[which][5].flat[1] = bad
            with pytest.raises(ValueError, match=rf"{name}\[5, .* must be finite"):
                solve(*h, backend=backend, **options)
    with pytest.raises(ValueError, match="h_rt is"):
        bd.solve_siso([1, 0], [0, 0], bad, backend=backend, **options)
