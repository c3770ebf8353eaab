import re
import shlex

import numpy as np
import pytest

from judges import assert_close, random
from stores import FILES, store

B, C, A = random(0, (5, 3, 8), (5, 8, 4), (5, 3, 4))
WHOLE = np.concatenate([B[..., None] * C[:, None], A[:, :, None]], axis=2)


def assert_delivers(out, b=B, c=C, a=A):
    assert out["theta_blocks"].shape[-3:] == (8, 1, 1)
    h = a + b * out["theta_blocks"][..., None, :, 0, 0] @ c
    assert_close(out["power"], np.linalg.norm(h, 2, axis=(-2, -1)) ** 2, 1e-9)
    assert_close(out["channel"], h, 1e-9, 1)


def test_the_stored_file(cli, run):
    path = FILES / "cascaded.mat"
    command = shlex.split(cli("inspect", path)[1].partition("run: ")[2])
    out = run(path, *command[5:], "--multiuser")
    assert_close(out["power"].mean(), 332.4, 2e-4)
    assert "12 elements, diagonal, with a direct link" in out["said"]


@pytest.mark.parametrize(
    ("kind", "order"),
    [("npz", (0, 1, 2, 3)), ("npz", (0, 2, 3, 1)), ("v7", (2, 3, 1, 0)), ("v7", (1, 2, 3, 0))],
)
def test_usual_orders(run, fails, kind, order):
    direct = A.transpose([k - (k > 2) for k in order if k != 2])
    path = store(
        kind, {"all": WHOLE.transpose(order), "H": WHOLE[:, :, :-1].transpose(order), "d": direct}
    )
    assert_delivers(run(path, "--cascaded", "all"))
    assert_delivers(run(path, "--cascaded", "H", "--h-rt", "d"))
    assert_delivers(run(path, "--cascaded", "H", "--no-direct"), a=0)
    assert "has the shape of one" in fails(path, "--cascaded", "H")
    out = run(path, "--cascaded", "all", "--conjugate", "h_ri,h_it,h_rt")
    assert_delivers(out, B.conj(), C.conj(), A.conj())


def test_other_orders_are_offered(run, fails):
    turned = WHOLE.transpose(3, 0, 2, 1)
    path = store("v7", {"H": turned, "parts": np.stack([turned.real, turned.imag])})
    axes = re.search('--axes "(.*?)"', fails(path, "--cascaded", "H"))[1]
    assert_delivers(run(path, "--cascaded", "H", "--axes", axes))
    assert_delivers(run(path, "--cascaded", "parts", "--axes", f"complex {axes}"))


def test_one_user_must_be_stated(run, fails):
    path = store("v7", {"H": WHOLE[:, 0].transpose(1, 2, 0)})
    assert '--axes "n tx trial"' in fails(path, "--cascaded", "H")
    options = ["--cascaded", "H", "--axes", "n tx trial"]
    assert "--direct-last, --no-direct" in fails(path, *options)
    assert_delivers(run(path, *options, "--direct-last"), B[:, :1], C, A[:, :1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--group-size", 2), "only for a diagonal surface"),
        (("--wiring", "tridiagonal"), "only for a diagonal surface"),
        (("--coupling", "H"), "without coupling"),
        (("--h-it", "H"), "takes the place of"),
        (("--conjugate", "h_ri,h_rt"), "both h_ri and h_it"),
        (("--link", "siso"), "does not go with H"),
        (("--no-direct",), "pass --direct-last"),
        (("--axes", "trial n rx tx"), 'It fits --axes "trial rx n tx"'),
        (("--axes", "a b c d"), "'n' for the elements"),
        (("--axes", "rx n tx"), "only 3 named"),
        (("--cascaded", "noise"), "No order of its axes"),
    ],
)
def test_what_does_not_fit_is_refused(fails, options, message):
    path = store("npz", {"H": WHOLE, "noise": random(1, WHOLE.shape)[0]})
    assert message in fails(path, "--cascaded", "H", *options)
