"""The automatic fit must not take the way in which a table was recorded for groups."""

import numpy as np
import pandas as pd
import plain
import pytest
from tclust_rs import RobustMixture, load


def fit(X):
    return RobustMixture(random_state=0, verbose=False).fit(X)


def far_groups(rng, k, p, sizes=(40, 100, 300)):
    truth = rng.permutation(np.repeat(np.arange(k), rng.choice(sizes, k)))
    return plain._centres(rng, k, p)[truth] + rng.normal(size=(len(truth), p)), truth


def one_group(X):
    return X, np.zeros(len(X), int)


def triplicates(rng):
    X, truth = far_groups(rng, rng.integers(2, 4), rng.choice([3, 5, 10]), sizes=(30, 60))
    return X.repeat(3, axis=0) + rng.normal(0, 0.02, (3 * len(X), X.shape[1])), truth.repeat(3)


def visits_of_one_population(rng):
    people = rng.normal(size=(80, 5)).repeat(rng.integers(2, 8, 80), axis=0)
    return one_group(people + rng.normal(0, 0.05, people.shape))


def orders_beside_their_customers(rng):
    X, truth = far_groups(rng, rng.integers(2, 4), 4, sizes=(30, 60))
    customer = np.repeat(np.arange(len(X)), rng.integers(1, 9, len(X)))
    return np.c_[X[customer], rng.lognormal(3, 0.5, len(customer))], truth[customer]


def body_mass_index(rng):
    height = rng.normal(1.7, 0.09, 600).round(2)
    weight = (rng.lognormal(3.2, 0.16, 600) * height**2).round(1)
    return one_group(np.c_[height, weight, (weight / height**2).round(1), rng.normal(45, 12, 600).round()])


def age_bands_and_a_logarithm(rng):
    X, truth = far_groups(rng, rng.integers(2, 4), 3)
    age, income = rng.uniform(20, 80, len(X)).round(), rng.lognormal(10, 0.6, len(X))
    return np.c_[X, age, age // 15, income, np.log(income)], truth


def one_group_lacks_half_the_columns(rng):
    X, truth = far_groups(rng, rng.integers(2, 5), 10)
    X[truth == 0, :5] = np.nan
    return X, truth


def each_group_lacks_a_column(rng, share=1.0):
    X, truth = far_groups(rng, 4, 5)
    more = rng.normal(8 * rng.normal(size=(4, 4))[truth])
    more[(truth[:, None] == np.arange(4)) & (rng.random(more.shape) < share)] = np.nan
    return np.c_[X, more], truth


def each_group_seldom_has_a_column(rng):
    return each_group_lacks_a_column(rng, 0.95)


def a_third_of_one_group_s_cells_missing(rng):
    X = rng.normal(size=(rng.choice([400, 2000]), 1)).repeat(rng.choice([2, 3]), axis=1)
    X = np.where(rng.random(X.shape) < 0.35, np.nan, X + rng.normal(size=X.shape))
    return one_group(X[~np.isnan(X).all(axis=1)])


def shares_that_add_up(rng):
    return one_group(rng.dirichlet(rng.uniform(1.5, 5, 5), 600))


def ranks(rng):
    return one_group(pd.DataFrame(rng.normal(size=(500, 1)) + rng.normal(size=(500, 4))).rank())


DRAWS = [
    *(triplicates, visits_of_one_population, orders_beside_their_customers, body_mass_index, age_bands_and_a_logarithm),
    *(one_group_lacks_half_the_columns, each_group_lacks_a_column, each_group_seldom_has_a_column),
    *(a_third_of_one_group_s_cells_missing, shares_that_add_up, ranks),
]


@pytest.mark.parametrize("draw", DRAWS)
def test_the_groups_are_found_and_no_others(draw):
    tables = (draw(np.random.default_rng(seed)) for seed in range(8))
    assert sum(plain.is_right(truth, fit(X).labels_) for X, truth in tables) >= 7


def test_a_derived_column_is_checked_and_gives_a_missing_term(tmp_path):
    X = body_mass_index(np.random.default_rng(0))[0]
    fit(X).save(tmp_path / "model.json")
    model = load(tmp_path / "model.json")
    assert model.column_roles_[:3].count("redundant") == 1
    assert model.predict([[1.7, 72.2, 25, 45], [1.7, 72.2, 33, 45]]).tolist() == [0, -1]
    gaps = np.where(np.eye(3, 4), np.nan, [1.8, 97.2, 30, 45])
    assert np.diagonal(model.impute(gaps)) == pytest.approx([1.8, 97.2, 30], rel=0.01)
    assert model.alpha_ < 0.02


@pytest.mark.parametrize("p", [2, 3, 6])
def test_among_a_few_distinct_rows_the_commonest_are_no_outliers(p):
    for rng in map(np.random.default_rng, range(10)):
        points = 10 * rng.normal(size=(8, p))
        model = fit(points.repeat([100, 60, 30, 5, 5, 2, 1, 1], axis=0))
        assert model.predict(points[:3]).min() >= 0
