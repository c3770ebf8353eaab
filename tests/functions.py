"""Objectives and constraints as a user would write them, with their gradients, at unit noise."""

from pathlib import Path

import numpy as np


def constrained(name, count=None):
    """The links of a file of tests/data/constrained, and their best known values."""
    with np.load(Path(__file__).parent / "data" / "constrained" / f"{name}.npz") as data:
        link = [data[key][:count].astype(complex) for key in ("h_ri", "h_it", "h_rt")]
        return link, data["best_known"][:count]


def _chained(values, by_x, h, w):
    return values, by_x @ w.conj().T, h.conj().T @ by_x


def sinrs(h, w, users, common=False):
    """Of each user's own stream. A common one is the last, and is decoded first."""
    x, k = h @ w, np.arange(users)
    own = np.full(users, -1) if common else k
    interferes = np.ones((users, x.shape[1]))
    interferes[k, own] = 0
    noise = 1 + (abs(x[k]) ** 2 * interferes).sum(axis=1)
    values, by_x = abs(x[k, own]) ** 2 / noise, np.zeros((users, *x.shape), complex)
    by_x[k, k] = -2 * x[k] * interferes * (values / noise)[:, None]
    by_x[k, k, own] = 2 * x[k, own] / noise
    return _chained(values, by_x, h, w)


def rates(h, w, common=False):
    values, *gradients = sinrs(h, w, len(h), common)
    return np.log2(1 + values), *(g / (1 + values[:, None, None]) / np.log(2) for g in gradients)


def sum_rate(h, w):
    return tuple(part.sum(axis=0) for part in rates(h, w))


def rate_splitting(h, w):
    (private, by_h, by_w), common = sum_rate(h, w[:, :-1]), rates(h, w, common=True)
    return private + common[0], by_h + common[1], np.pad(by_w, [(0, 0), (0, 1)]) + common[2]


def energy_efficiency(h, w):
    (rate, by_h, by_w), spent = sum_rate(h, w), np.sum(abs(w) ** 2) + 0.5
    return rate / spent, by_h / spent, by_w / spent - 2 * w * rate / spent**2


def targets(users, sinr):
    def margins(h, w):
        values, *gradients = sinrs(h, w, users)
        return values - sinr, *gradients

    return margins


def light_on_the_last_row(h, w):
    x = h @ w * (np.arange(len(h)) == len(h) - 1)[:, None]
    power = np.sum(abs(x) ** 2)
    return _chained(np.log2(power), 2 * x / power / np.log(2), h, w)


def rate_of_two_rows(h, w):
    x = h @ w * (np.arange(len(h)) < 2)[:, None]
    covariance = np.eye(len(h)) + x @ x.conj().T
    slope = 2 * np.linalg.solve(covariance, x) / np.log(2)
    return _chained(np.linalg.slogdet(covariance)[1] / np.log(2), slope, h, w)


def room_at_the_other_rows(h, w):
    x = h @ w
    return _chained(1 - np.sum(abs(x[2:]) ** 2, axis=1), -2 * x * np.eye(len(h))[2:, :, None], h, w)


def singular_values(h):
    u, s, vh = np.linalg.svd(h, full_matrices=False)
    return s, u.T[:, :, None] * vh[:, None, :]


def gain(row, factor=1.0, offset=0.0):
    def function(h):
        own = h * (np.arange(len(h)) == row)[:, None]
        return factor * np.sum(abs(own) ** 2) + offset, 2 * factor * own

    return function


def scaled(function, factor):
    return lambda *point: tuple(factor * part for part in function(*point))
