"""The automatic fit on tables whose answer nobody would dispute."""

import json

import battery
import numpy as np
import pandas as pd
import plain
import pytest
from helpers import assert_same_clusters, blobs, same_partition
from numpy.testing import assert_array_equal
from tclust_rs import RobustMixture, datasets, load, report, simulate


def fit(X, **options):
    return RobustMixture(random_state=0, **options).fit(X)


@pytest.mark.parametrize("at", range(len(plain.NUISANCES)), ids=[own.__name__ for own in plain.NUISANCES])
def test_far_groups_are_found_and_clear_whatever_the_nuisance(at):
    for table, truth in (plain.far_groups(at + turn * len(plain.NUISANCES)) for turn in (100, 101)):
        model = fit(table)
        assert (plain.is_right(truth, model.labels_), model.strength_) == (True, "clear")


@pytest.mark.parametrize("turn", [100, 206])
def test_a_far_group_that_the_density_breaks_up_is_still_a_cluster(turn):
    table, truth = plain.far_groups(plain.NUISANCES.index(plain.correlated) + turn * len(plain.NUISANCES))
    assert plain.is_right(truth, fit(table).labels_)


@pytest.mark.parametrize("draw", [plain.curved, plain.single])
def test_arcs_and_rings_stay_whole_and_so_does_one_coarsely_recorded_group(draw):
    assert sum(plain.is_right(truth, fit(table).labels_) for table, truth in map(draw, range(1000, 1020))) >= 18


def test_the_indicators_of_an_unrelated_category_change_nothing():
    rng, group = np.random.default_rng(0), np.arange(400) % 2
    table = pd.DataFrame({"a": rng.normal(6 * group), "b": rng.normal(6 * group), "c": rng.normal(size=400)})
    table["colour"] = rng.choice(list("rgbyw"), 400)
    assert_same_clusters(fit(table).labels_, group)
    assert_array_equal(fit(pd.get_dummies(table)).labels_, fit(table).labels_)


def test_categories_that_take_part_do_so_as_indicators_too():
    table, truth = plain.only_categories(np.random.default_rng(0), None, np.arange(300) % 3)
    model = fit(indicators := pd.get_dummies(table, dtype=int))
    assert_same_clusters(model.labels_, truth)
    assert_array_equal(model.predict(indicators), model.labels_)


@pytest.mark.parametrize("k", [35, 80])
def test_many_plain_groups(k):
    group = np.arange(50 * k) % k
    X = 12 * np.c_[group // 7, group % 7] + np.random.default_rng(0).normal(size=(len(group), 2))
    assert_same_clusters(fit(X).labels_, group)


@pytest.mark.parametrize("columns", [60, 2000])
def test_a_wide_table_keeps_groups_in_one_column(columns):
    X, group = np.random.default_rng(0).normal(size=(200, columns)), np.arange(200) % 2
    X[:, 0] += 10 * group
    assert_same_clusters(fit(X).labels_, group)


@pytest.mark.parametrize("columns", [4, 20, 45])
def test_sparse_counts_are_one_group_with_few_outliers(columns):
    model = fit(np.random.default_rng(0).negative_binomial(0.1, 0.1, (400, columns)))
    assert (model.n_clusters_, model.alpha_ < 0.1) == (1, True)


def test_ratings_from_minus_one_to_one_are_one_group_and_no_missing_values(tclust):
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 12)) + rng.uniform(0, 2, 12)
    plain.frame(np.digitize(traits, [-0.7, 0.7]) - 1).to_csv("in.csv", index=False)
    done = tclust("in.csv", "--json")
    assert (json.loads(done.out)["n_clusters"], "--na" in done.err) == (1, False)


def test_two_latent_classes_of_yes_and_no_are_not_one_group():
    rng, group = np.random.default_rng(0), np.arange(600) % 2
    model = fit(rng.random((600, 8)) < np.where(group, 0.8, 0.2)[:, None])
    assert model.n_clusters_ == 2
    assert max(np.mean(model.labels_ == group), np.mean(model.labels_ != group)) > 0.93


def test_latent_classes_are_counted_and_not_cut_along_single_answers():
    tables = map(plain.latent_classes, range(1000, 1020))
    assert sum(fit(table).n_clusters_ == truth.max() + 1 for table, truth in tables) >= 18


@pytest.mark.parametrize("k", [3, 4])
def test_classes_that_stand_in_a_row_are_not_one_hidden_trait(k):
    for rng in map(np.random.default_rng, range(6)):
        kind = np.arange(100 * k) % k
        answers = np.where(rng.random((3, len(kind))) < 0.9, kind, rng.integers(k, size=(3, len(kind))))
        assert (
            fit(
                pd.DataFrame(answers.T).astype(str).radd("kind ").add_prefix("q").assign(age=rng.normal(20 * kind, 8))
            ).n_clusters_
            == k
        )


@pytest.mark.parametrize("weights", [[2, 1, 1], [1, 1, 1], [4, 1, 1]])
def test_a_few_questions_to_a_few_people_show_their_three_kinds(weights):
    for rng in map(np.random.default_rng, range(5)):
        kind = rng.choice(3, 150, p=np.divide(weights, sum(weights)))
        answers = np.where(rng.random((150, 5)) < 0.8, kind[:, None], rng.integers(3, size=(150, 5)))
        assert fit(plain.frame(np.array(list("abc"))[answers])).n_clusters_ == 3


def test_words_that_grade_two_traits_are_one_group_whatever_their_alphabetical_order():
    def clusters(rng):
        z = rng.normal(size=(400, 2))[:, np.arange(8) % 2] + rng.normal(size=(400, 8))
        return fit(plain.frame(np.array(["low", "mid", "high"])[np.digitize(z, [-0.6, 0.6])])).n_clusters_

    assert sum(clusters(rng) == 1 for rng in map(np.random.default_rng, range(10))) >= 8


@pytest.mark.parametrize("seed", [5018, 5054, 5103, 5112, 5181, 5260, 5299, 5372, 5447])
def test_a_small_far_group_is_found_and_its_skew_does_not_bend_the_large_ones(seed):
    table, truth = plain.far_groups(seed)
    assert plain.is_right(truth, fit(table).labels_)


@pytest.mark.parametrize("p", [2, 5])
def test_more_rows_do_not_split_a_skewed_group(p):
    rng, group = np.random.default_rng(p), np.arange(99_000) % 3
    roots = np.array([battery._scatter_root(rng, p) for _ in range(3)])
    X = np.einsum("nij,nj->ni", roots[group], battery._spherical(rng, "skewed", len(group), p))
    assert_same_clusters(fit(X + battery._separated_means(rng, roots, 12)[group]).labels_, group)


def test_many_rows_in_one_column_have_no_gap():
    assert [fit(np.random.default_rng(seed).normal(size=(60_000, 1))).n_clusters_ for seed in range(3)] == [1] * 3


def test_overlapping_normal_groups_are_told_apart():
    mixtures = (simulate.mixture(4, 6, overlap=0.05, restr_factor=12, random_state=seed) for seed in range(12))
    assert sum(fit(own.sample([100] * 4, random_state=0)[0]).n_clusters_ == 4 for own in mixtures) >= 10


def test_copies_of_a_row_of_zeros_are_no_outliers_where_other_rows_have_zeros_too():
    X = np.maximum(blobs(700, 6, 1)[0] + 1, 0)
    assert (fit(np.r_[X, np.zeros((300, 6))]).labels_[700:] >= 0).all()


def test_the_verdict_says_which_clusters_lie_apart_and_those_are_the_coarser_answer(tmp_path):
    X = datasets.load_penguins(as_frame=True).data
    model, words = fit(X), "Empty space sets cluster 1 apart. Clusters 0 and 2 overlap at their edges."
    model.save(tmp_path / "model.json")
    assert load(tmp_path / "model.json").separated_groups_.tolist() == [0, 1, 0]
    assert words in model.summary()
    assert words in report(model, X).text
    coarser = next(own.model for own in model.candidates_[1:3] if own.n_clusters < 3)
    kept = (model.labels_ >= 0) & (coarser.labels_ >= 0)
    assert same_partition(coarser.labels_[kept], model.separated_groups_[model.labels_[kept]])


def test_a_model_that_was_stored_without_its_separated_groups_opens(tmp_path):
    fit(blobs(300)[0]).save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    del document["fit"]["separated_groups"]
    path.write_text(json.dumps(document | {"version": 2}))
    assert load(path).separated_groups_.tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["copies", "olive", "arcs"])
def test_asking_for_any_candidate_s_number_gives_that_candidate(name):
    X = {
        "copies": lambda: np.r_[blobs(300)[0], np.full((60, 3), -30.0)],
        "olive": lambda: datasets.load_olive().data,
        "arcs": lambda: plain.curved(2)[0],
    }[name]()
    for candidate in fit(X).candidates_:
        asked = fit(X, n_clusters=candidate.n_clusters)
        assert_array_equal(asked.labels_, candidate.model.labels_)
        assert asked.strength_ == candidate.model.strength_


def test_skewed_amounts_with_favourite_values_are_clear_only_if_each_half_shows_the_same():
    rng = np.random.default_rng(0)
    gifts = rng.lognormal(2.5, 0.6, (3000, 1)) * rng.lognormal(0, 0.3, (3000, 3))
    usual = np.array([2, 5, 10, 15, 20, 25, 50, 100, 250])
    X = np.c_[usual[abs(np.log(gifts[..., None] / usual)).argmin(axis=2)], rng.exponential(50, 3000)]
    model = fit(X)
    if model.strength_ == "clear":
        assert_same_clusters(fit(X[::2]).predict(X), model.labels_)
    assert model.alpha_ < 0.05


@pytest.mark.parametrize("points", [2, 3, 5])
@pytest.mark.parametrize("filling", ["column's mean", "total", "rounding error"])
def test_ratings_with_a_few_values_between_the_points_are_one_group(points, filling):
    rng = np.random.default_rng(points)
    traits = 0.5 * rng.normal(size=(1200, 1)) + rng.normal(size=(1200, 6)) + rng.uniform(0, 1.2, 6)
    whole = pd.DataFrame(np.digitize(traits, np.linspace(-1.7, 1.7, points + 1)[1:-1]) * 1.0).add_prefix("q")
    gaps = whole.mask(rng.random(whole.shape) < 0.06)
    table = {
        "column's mean": gaps.fillna(gaps.mean()),
        "total": gaps.assign(total=whole.sum(axis=1)),
        "rounding error": whole / 10 + gaps.isna() * 1e-13,
    }[filling]
    assert fit(table.join(pd.DataFrame(rng.normal(size=(1200, 2)), columns=["age", "income"]))).n_clusters_ == 1


def test_a_survey_s_weights_and_their_multiples_make_no_clusters():
    rng = np.random.default_rng(0)
    weights = rng.choice([0.4, 0.9, 2.1, 3.0], 600)
    table = plain.frame(rng.normal(size=(600, 3))).assign(pspwght=weights / weights.mean(), prob=0.002 / weights)
    with pytest.warns(UserWarning, match="'prob' .looks like a survey's weight"):
        assert RobustMixture().fit(table).n_clusters_ == 1
    assert RobustMixture().fit(table.drop(columns="prob").assign(pspwght=70 * weights)).column_roles_[3] == "used"
