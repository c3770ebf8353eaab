"""General optimisers on the rates, each with a hand-written gradient.

Both write a block as ``U @ U.T``, and begin with U = I, which did better than a random one.
Pymanopt moves U on the unitary group by conjugate gradients. For SciPy's L-BFGS, U is the Cayley
transform of a real symmetric matrix. As a program, this finds each one's quickest settings among
those that come within 0.1% of our rate, or nearest to that.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pymanopt
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import rate_cases
from cases import Array, Contender
from rate_cases import NOISE_POWER, Rate

CASES = [Rate(name, 4, 64, size, 8) for name in ("capacity", "sum rate") for size in (64, 4)]
CLOSE = 0.999


class Link:
    """The rate in nats, at the noise power 1. Gradients G have dF = Re tr(G^H dX)."""

    def __init__(self, case: Rate, b: Array, c: Array, a: Array) -> None:
        self.has_users, self.a = case.objective == "sum rate", a / np.sqrt(NOISE_POWER)
        rows = np.concatenate([b.T / np.sqrt(NOISE_POWER), c], axis=1)
        self.rows = rows.reshape(-1, case.size, rows.shape[1])  # B^T and C, by group.
        self.first_precoder = np.eye(case.antennas, dtype=complex) / np.sqrt(case.antennas)

    def channel(self, turned: Array) -> Array:
        """From ``U.T @ rows``."""
        left, right = np.split(turned.reshape(-1, turned.shape[-1]), [len(self.a)], axis=1)
        return self.a + left.T @ right

    def rate(self, turned: Array, w: Array) -> tuple[float, Array, Array]:
        """With its gradients in ``turned`` and in the precoder."""
        h = self.channel(turned)
        if self.has_users:
            received = h @ w
            powers = abs(received) ** 2
            total = 1 + powers.sum(axis=1)
            others = total - powers.diagonal()
            in_received = 2 * received * (1 / total - (1 - np.eye(len(h))) / others).T
            value, g, in_w = (
                np.log(total / others).sum(),
                in_received @ w.conj().T,
                h.conj().T @ in_received,
            )
        else:
            left, singular, right, powers = water_filling(h)
            gains = 1 + powers * singular**2
            value, g, in_w = (
                np.log(gains).sum(),
                (left * (2 * powers * singular / gains)) @ right,
                0 * w,
            )
        b, c = turned[..., : len(h)].conj(), turned[..., len(h) :].conj()
        return value, np.concatenate([c @ g.T, b @ g], axis=-1), in_w

    def received(self, u: Array, w: Array) -> Array:
        h = self.channel(u.swapaxes(1, 2) @ self.rows)
        assert np.allclose(u @ u.conj().swapaxes(1, 2), np.eye(u.shape[1]), 0, 1e-9)
        if not self.has_users:
            _, _, right, powers = water_filling(h)
            w = right.conj().T * np.sqrt(powers)
        return h @ w / np.linalg.norm(w)


def water_filling(h: Array) -> tuple[Array, Array, Array, Array]:
    left, singular, right = np.linalg.svd(h)
    depths = singular**-2.0
    level = ((1 + depths.cumsum()) / np.arange(1, len(h) + 1)).min()
    return left, singular, right, np.maximum(level - depths, 0)


class Unitaries(pymanopt.manifolds.UnitaryGroup):
    """Pymanopt 2.2 gives this group a complex inner product, and the projection of a real one."""

    def inner_product(
        self, point: Array, tangent_vector_a: Array, tangent_vector_b: Array
    ) -> float:
        return np.vdot(tangent_vector_a, tangent_vector_b).real

    def projection(self, point: Array, vector: Array) -> Array:
        turn = point.conj().swapaxes(-1, -2) @ vector
        return (turn - turn.conj().swapaxes(-1, -2)) / 2


def by_pymanopt(link: Link, tol: float, beta_rule: str) -> tuple[Array, Array]:
    groups, size, _ = link.rows.shape
    sphere = pymanopt.manifolds.Sphere(*link.first_precoder.view(float).shape)
    manifold = pymanopt.manifolds.Product([Unitaries(size, k=groups), sphere])
    last: dict[str, Any] = {"u": None}

    def at(u: Array, w: Array) -> tuple[float, Array, Array]:
        if u is not last["u"]:  # It asks for the cost and the gradient apart.
            last.update(u=u, rate=link.rate(u.swapaxes(-1, -2) @ link.rows, w.view(complex)))
        return last["rate"]

    @pymanopt.function.numpy(manifold)
    def cost(u: Array, w: Array) -> float:
        return -at(u, w)[0]

    @pymanopt.function.numpy(manifold)
    def gradient(u: Array, w: Array) -> list[Array]:
        _, in_turned, in_w = at(u, w)
        return [-(link.rows.conj() @ in_turned.swapaxes(1, 2)).reshape(u.shape), -in_w.view(float)]

    optimiser = pymanopt.optimizers.ConjugateGradient(beta_rule, min_gradient_norm=tol, verbosity=0)
    first = np.tile(np.eye(size, dtype=complex), (groups, 1, 1)).squeeze()
    problem = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    u, w = optimiser.run(problem, initial_point=[first, link.first_precoder.view(float)]).point
    return u.reshape(groups, size, size), w.view(complex)


def by_scipy(link: Link, tol: float, memory: int) -> tuple[Array, Array]:
    groups, size, _ = link.rows.shape
    rows, columns = np.triu_indices(size)
    places = np.zeros((size, size), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    count, identity = groups * len(rows), np.eye(size)
    weights = np.where(rows == columns, 1, 0.5**0.5)  # So that a step's length is the matrix's.

    def read(x: Array) -> tuple[Array, Array]:
        symmetric = (x[:count].reshape(groups, -1) * weights)[:, places]
        return np.linalg.inv(identity + 0.5j * symmetric), x[count:].view(complex).reshape(
            len(link.a), -1
        )

    def cost(x: Array) -> tuple[float, Array]:
        inverse, w = read(x)
        halfway, norm = inverse @ link.rows, np.linalg.norm(w)
        value, in_turned, in_w = link.rate(2 * halfway - link.rows, w / norm)
        whole = (halfway @ (inverse @ in_turned.conj()).swapaxes(1, 2)).imag
        in_x = (whole[:, rows, columns] + whole[:, columns, rows]) / (2 * weights)
        in_w = (in_w - w * np.vdot(w, in_w).real / norm**2) / norm
        return -value, -np.concatenate([in_x.ravel(), in_w.view(float).ravel()])

    first = np.concatenate([np.zeros(count), 4 * link.first_precoder.view(float).ravel()])
    options = {"ftol": tol, "gtol": 0, "maxcor": memory}
    inverse, w = read(minimize(cost, first, jac=True, method="L-BFGS-B", options=options).x)
    return 2 * inverse - identity, w


PEERS: dict[str, tuple[Callable[..., tuple[Array, Array]], list[float], list[Any]]] = {
    "Pymanopt": (
        by_pymanopt,
        [0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 3e-3],
        ["HestenesStiefel", "PolakRibiere"],
    ),
    "SciPy": (by_scipy, [1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7], [5, 10, 30]),
}
# What this file prints as a program, in the order of the cases.
SETTINGS = {
    "Pymanopt": [
        (0.1, "HestenesStiefel"),
        (0.01, "PolakRibiere"),
        (0.01, "PolakRibiere"),
        (0.02, "HestenesStiefel"),
    ],
    "SciPy": [(3e-4, 5), (1e-5, 5), (1e-6, 10), (1e-6, 30)],
}


def peer(case: Rate, name: str, settings: tuple[Any, ...] = ()) -> Contender:
    """Its check returns the mean rate over ours."""
    links = [Link(case, *one) for one in zip(*rate_cases.channels(case), strict=True)]
    settings = settings or SETTINGS[name][CASES.index(case)]
    ours = rate_cases.ours(case).call()

    def check(answers: list[tuple[Array, Array]]) -> float:
        received = np.array([link.received(*own) for link, own in zip(links, answers, strict=True)])
        rates = rate_cases.OBJECTIVES[case.objective][2](received[:, None])
        assert (rates <= ours.upper_bound).all()
        return float(rates.mean() / ours.rate.mean())

    return Contender(lambda: [PEERS[name][0](link, *settings) for link in links], check, case.batch)


def tries(case: Rate, name: str) -> Iterator[tuple[int, float, tuple[Any, ...]]]:
    """What each setting lacks of a close rate, in thousandths, and its time."""
    _, tolerances, others = PEERS[name]
    for other in others:
        for tol in tolerances:
            contender, begin = peer(case, name, (tol, other)), time.perf_counter()
            answers = contender.call()
            seconds, lack = time.perf_counter() - begin, max(CLOSE - contender.check(answers), 0)
            yield math.ceil(1000 * lack), seconds, (tol, other)
            if lack == 0:
                break


if __name__ == "__main__":
    with threadpool_limits(1):
        print({name: [min(tries(case, name))[2] for case in CASES] for name in PEERS})
