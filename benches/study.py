"""The simulation study of García-Escudero, Hennig and others, section 5: how well do methods find k and the clusters?

Finished data sets are kept in benches/results, so a stopped run resumes.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import joblib
import numpy as np
from harness import RESULTS, print_table, r_has
from peers import mclust
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, calinski_harabasz_score
from sklearn.mixture import GaussianMixture
from tclust_rs import AutoTClust, simulate
from tclust_rs._selection.auto import sensible_pairs
from tclust_rs._selection.solution import SMALL, smallest_share

MOST_CLUSTERS, FACTOR = 7, 12
PAPER = {"restr_factor": FACTOR, "search": "multistart", "scale": None}
# Contaminated or not, clusters, columns, average overlap.
SETTINGS = list(product((False, True), (2, 4), (2, 6), (0, 0.05, 0.1)))
OVERLAPS = {"no overlap": [0], "overlap 0.05": [0.05], "overlap 0.1": [0.1], "**all**": [0, 0.05, 0.1]}


class UntilRecommended(AutoTClust):
    """Stops at a solution without a small cluster: later ones cannot change the first or the recommended."""

    def _select(self, test: Any, alphas: list[float]) -> list[tuple[int, float]]:
        pairs = []
        for pair in sensible_pairs(test.p_value, self.max_clusters, alphas, self.crit):
            pairs.append(pair)
            if smallest_share(test.model(*pair)) >= SMALL:
                break
        return pairs


def data_set(setting: int, index: int) -> tuple[np.ndarray, np.ndarray, np.random.Generator]:
    """Return the rows, their labels, and the generator that drew them."""
    (contaminated, k, p, overlap), rng = SETTINGS[setting], np.random.default_rng([setting, index])
    mixture = simulate.mixture(k, p, overlap=overlap, restr_factor=FACTOR, random_state=rng)
    return *mixture.sample([100] * k, n_outliers=5 * k * contaminated, random_state=rng), rng


@joblib.Memory(RESULTS, verbose=0).cache
def mclust_labels(setting: int, index: int, noise: bool) -> np.ndarray:
    return mclust(data_set(setting, index)[0], noise, most=MOST_CLUSTERS)[1]


def trial(setting: int, index: int, n_boot: int, with_r: bool) -> dict[str, tuple[float, int]]:
    """Return each method's adjusted Rand index and number of clusters on one data set."""
    warnings.simplefilter("ignore")
    X, truth, rng = data_set(setting, index)
    auto = UntilRecommended(MOST_CLUSTERS, **PAPER, n_boot=n_boot, random_state=rng, verbose=False).fit(X)
    ks = range(1, MOST_CLUSTERS + 1)
    k_means = (KMeans(k, n_init=10, random_state=0).fit_predict(X) for k in ks[1:])
    mixtures = (GaussianMixture(k, n_init=3, random_state=0).fit(X) for k in ks)
    found = {
        "first": auto.labels_,
        "recommended": auto.recommended_.model.labels_ if auto.recommended_ else auto.labels_,
        "k-means, CH": max(k_means, key=lambda labels: calinski_harabasz_score(X, labels)),
        "mixture, BIC": min(mixtures, key=lambda model: model.bic(X)).predict(X),
    }
    if with_r:
        found["mclust"], found["mclust, noise"] = (mclust_labels(setting, index, noise) for noise in (False, True))
    return {name: (adjusted_rand_score(truth, labels), len(set(labels) - {-1})) for name, labels in found.items()}


def report(trials: dict[int, list[dict[str, tuple[float, int]]]]) -> None:
    methods = list(trials[0][0])
    groups = {
        f"{'with outliers' if outliers else 'clean'}, {name}": [
            at for at, own in enumerate(SETTINGS) if own[0] == outliers and own[3] in overlaps
        ]
        for outliers in (False, True)
        for name, overlaps in OVERLAPS.items()
    }

    def mean(settings: list[int], method: str, measure: Callable[[float, bool], float]) -> float:
        return np.mean([measure(t[method][0], t[method][1] == SETTINGS[s][1]) for s in settings for t in trials[s]])

    for title, form, measure in (
        ("How often k is right", "{:.0%}", lambda _, is_right: is_right),
        ("The mean adjusted Rand index", "{:.2f}", lambda index, _: index),
    ):
        rows = [
            [name, *(form.format(mean(own, method, measure)) for method in methods)] for name, own in groups.items()
        ]
        print_table(title, ["data sets", *methods], rows)
    found = np.array([t["first"][1] for s, runs in trials.items() if SETTINGS[s][:2] == (True, 2) for t in runs])
    print(f"\nWith two clusters and outliers, the first solution has 3 in {np.mean(found == 3):.0%} of", end=" ")
    print(f"{len(found)} data sets, and more in {np.mean(found > 3):.0%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=20, help="for each setting; at least 2")
    parser.add_argument("--n-boot", type=int, default=100)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    cached, with_r = joblib.Memory(RESULTS, verbose=0).cache(trial), r_has("mclust")
    cases = list(product(range(arguments.data_sets), range(len(SETTINGS))))
    jobs = (joblib.delayed(cached)(setting, index, arguments.n_boot, with_r) for index, setting in cases)
    outcomes = joblib.Parallel(arguments.n_jobs, verbose=5)(jobs)
    report({setting: outcomes[setting :: len(SETTINGS)] for setting in range(len(SETTINGS))})


if __name__ == "__main__":
    # Workers and the cache know the trial by its module's name, which `__main__` would hide.
    from study import main as run

    run()
