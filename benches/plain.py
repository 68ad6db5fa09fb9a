"""Tables whose groups anyone would agree on. Each function draws one from a seed, with its true labels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator
from sklearn.metrics import adjusted_rand_score

# A table and each row's group, with -1 for an outlier.
Problem = tuple[pd.DataFrame, np.ndarray]
COLUMNS = 2, 3, 5, 10, 20, 30, 40, 50, 60, 100, 300
GROUPS = 2, 2, 3, 3, 4, 5, 6, 8, 12, 20, 25
SMALLEST = 20


def frame(X: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(X).add_prefix("x")


def nothing(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    return frame(X), truth


def units(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    return frame(np.round(X, 1) * 10.0 ** rng.integers(-3, 5, X.shape[1]) + 1000), truth


def far_outliers(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    directions = rng.normal(size=(max(1, len(X) // 40), X.shape[1]))
    reach = np.linalg.norm(X - X.mean(0), axis=1).max() * rng.uniform(3, 30, (len(directions), 1))
    far = X.mean(0) + reach * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return frame(np.r_[X, far]), np.r_[truth, np.full(len(far), -1)]


def noise_columns(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    return frame(np.c_[X, rng.normal(size=(len(X), min(X.shape[1], 10)))]), truth


def missing_block(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """Two rows in five lack the same columns."""
    X[rng.random(len(X)) < 0.4, : X.shape[1] // 4] = np.nan
    return frame(X), truth


def other_categories(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """Two categories go with each other, and not with the groups."""
    male = rng.random(len(X)) < 0.5
    smoker = rng.random(len(X)) < np.where(male, 0.45, 0.15)
    return frame(X).assign(sex=np.where(male, "m", "f"), smoker=np.where(smoker, "yes", "no")), truth


def indicators(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """An unrelated category has a column of 0 and 1 for each value, or for all but the first."""
    table = frame(X).assign(colour=rng.choice(list("abcdef")[: rng.integers(3, 7)], len(X)))
    return pd.get_dummies(table, dtype=int, drop_first=rng.random() < 0.5), truth


def repeats(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """Two rows were measured five more times, with almost the same result."""
    again = np.repeat(rng.choice(len(X), 2, replace=False), 5)
    return frame(np.r_[X, X[again] + rng.normal(0, 0.01, (len(again), X.shape[1]))]), np.r_[truth, truth[again]]


def only_categories(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """In each of 12 to 20 categories, 95% of a group's rows have the group's own value."""
    own = rng.integers(6, size=(truth.max() + 1, rng.integers(12, 21)))[truth]
    values = np.where(rng.random(own.shape) < 0.95, own, rng.integers(6, size=own.shape))
    return frame(np.array(list("abcdef"))[values]), truth


def whole_numbers(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    return frame(np.round(X)), truth


def ratings(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """One to three unrelated columns are ratings on five points."""
    return frame(np.c_[X, rng.integers(1, 6, (len(X), rng.integers(1, 4)))]), truth


def price_list(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """An unrelated column has a few unevenly spaced values."""
    return frame(np.c_[X, rng.choice([4.99, 9.99, 10.49, 19.99, 24.99, 49.99], len(X))]), truth


def skewed_noise(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    return frame(np.c_[X, rng.lognormal(0, 1, (len(X), 2)), rng.poisson(0.3, len(X))]), truth


def scattered_holes(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """A tenth of the cells beyond the first two columns are missing."""
    X[:, 2:][rng.random(X[:, 2:].shape) < 0.1] = np.nan
    return frame(X), truth


def rows_of_zeros(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    """One more group is rows that are 0 in every column, far below the others."""
    zeros = np.zeros((max(SMALLEST, len(X) // 10), X.shape[1]))
    return frame(np.r_[X - X.min(0) + 15, zeros]), np.r_[truth, np.full(len(zeros), truth.max() + 1)]


def correlated(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    first, second = (np.linalg.qr(rng.normal(size=(X.shape[1],) * 2))[0] for _ in range(2))
    return frame(X @ (first * np.exp(rng.uniform(-1, 1, X.shape[1]))) @ second), truth


def exponentiated(rng: Generator, X: np.ndarray, truth: np.ndarray) -> Problem:
    return frame(np.exp(X / X.std(0))), truth


NUISANCES: list[Callable[[Generator, np.ndarray, np.ndarray], Problem]] = [
    *(nothing, units, far_outliers, noise_columns, missing_block, other_categories, indicators, repeats),
    *(only_categories, whole_numbers, ratings, price_list, skewed_noise, scattered_holes, rows_of_zeros, correlated),
    exponentiated,
]


def _centres(rng: Generator, k: int, p: int) -> np.ndarray:
    """Return centres of which no two are closer than ten deviations plus one and a half typical radii."""
    centres = rng.normal(size=(1, p))
    while len(centres) < k:
        offers = rng.normal(size=(20, p))
        centres = np.r_[centres, offers[[np.linalg.norm(offers[:, None] - centres, axis=2).min(1).argmax()]]]
    least = np.linalg.norm(centres[:, None] - centres, axis=2)[np.triu_indices(k, 1)].min()
    return centres * (10 + 1.5 * np.sqrt(p)) * rng.choice([1, 1, 3]) / least


def far_groups(seed: int) -> Problem:
    """Return 2 to 25 far groups in 2 to 300 columns, with the nuisance whose place in the list the seed gives."""
    rng = np.random.default_rng([seed, 77])
    k, p = rng.choice(GROUPS), rng.choice(COLUMNS)
    if rng.random() < 0.5:
        sizes = np.full(k, rng.choice([SMALLEST, 30, 60, 200]))
    else:
        sizes = np.round(SMALLEST * np.exp(rng.uniform(0, np.log(40 if k < 10 else 8), k))).astype(int)
    truth = np.repeat(np.arange(k), sizes)
    widths = rng.uniform(0.6, 1, (k, 1)) * rng.uniform(0.6, 1, (k, p))
    X = _centres(rng, k, p)[truth] + widths[truth] * rng.normal(size=(len(truth), p))
    table, truth = NUISANCES[seed % len(NUISANCES)](rng, X, truth)
    order = rng.permutation(len(truth))
    return table.iloc[order].reset_index(drop=True), truth[order]


def curved(seed: int) -> Problem:
    """Return two to five arcs, rings and blobs in a plane, at least nine deviations from each other."""
    rng, lines = np.random.default_rng([seed, 78]), []
    while len(lines) < 2 + seed % 4:
        radius, turn = rng.uniform(1, 5) * (rng.random() < 0.75), rng.choice([1, 2, np.pi, 2 * np.pi])
        angle = rng.uniform(0, 7) + np.linspace(0, turn, max(40, int(20 * radius * turn)))
        line = rng.uniform(-1, 1, 2) * rng.choice([0, 3, 9]) + radius * np.c_[np.cos(angle), np.sin(angle)]
        if all(np.linalg.norm(line[:, None] - other, axis=2).min() > 1.4 for other in lines):
            lines.append(line)
    X = np.concatenate(lines)
    return frame(X + rng.normal(0, 0.15, X.shape)), np.repeat(np.arange(len(lines)), [len(line) for line in lines])


def single(seed: int) -> Problem:
    """Return one group as words, ratings, counts or indicators, which tempt a method to split it or to trim much."""
    rng = np.random.default_rng([seed, 79])
    n, p = rng.choice([200, 500, 2000]), rng.choice([4, 6, 10, 20])
    z = rng.uniform(0.5, 1) * rng.normal(size=(n, 1)) + rng.normal(size=(n, p))
    if seed % 4 == 0:
        words = np.array(["low", "mid", "high"])[np.digitize(z[:, p // 2 :], [-0.6, 0.6])]
        table = frame(z[:, : p // 2]).join(pd.DataFrame(words).add_prefix("level"))
    elif seed % 4 == 1:
        table = frame(np.digitize(z, np.linspace(-1, 1, rng.choice([2, 4, 6])) * rng.uniform(0.6, 1.8)) - 1)
    elif seed % 4 == 2:
        table = frame(rng.negative_binomial(rng.choice([0.1, 0.3, 1]), rng.uniform(0.1, 0.5), (n, p)))
    else:
        named = frame(z[:, :2]).assign(shift=rng.choice(list("abc"), n), door=rng.choice(list("nesw"), n))
        table = pd.get_dummies(named, dtype=int)
    return table, np.zeros(n, int)


def latent_classes(seed: int) -> Problem:
    """Return two to five classes of answers, each of which is the class's own in 60 to 80% of its rows or else random.

    The classes overlap, so only their number can be expected to be right.
    """
    rng = np.random.default_rng([seed, 80])
    k, n, values = rng.integers(2, 6), rng.choice([200, 500, 2000]), rng.integers(2, 6)
    truth, p = rng.integers(k, size=n), rng.integers(8, 20) * (2 if values == 2 else 1)
    own = rng.integers(values, size=(k, p))[truth]
    answers = np.where(rng.random((n, p)) < rng.uniform(0.6, 0.8), own, rng.integers(values, size=(n, p)))
    return frame(np.array(list("abcde"))[answers]), truth


def is_right(truth: np.ndarray, labels: np.ndarray) -> bool:
    """Whether each group is mostly a cluster of its own, there is no other cluster, and the index is above 0.95.

    One group is right as one cluster, with under a tenth of its rows outliers.
    """
    if truth.max() == 0:
        return bool(labels.max() == 0 and np.mean(labels < 0) < 0.1)
    homes = {np.bincount(labels[truth == group] + 1).argmax() - 1 for group in range(truth.max() + 1)}
    is_matched = labels.max() == truth.max() and homes == set(range(truth.max() + 1))
    return bool(is_matched and adjusted_rand_score(truth, labels) > 0.95)
