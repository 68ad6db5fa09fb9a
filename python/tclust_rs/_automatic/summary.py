"""The automatic fit in words: its summary, and the notes that the reports repeat."""

import numpy as np

from .._models.estimator import count_rows
from .._models.features import names_of, plan_of
from .._models.summaries import means_table, unused_note
from .._support.text import listing, plural, table
from .._support.types import Floats
from .state import (
    FittedMixture,
    alternatives,
    asked_clusters,
    categories_of,
    evidence_of,
    fitted_categories,
    is_projected,
    is_steered,
    mean_agreement,
    pile_shares,
    projection_size,
)

# A candidate whose evidence is less than this far below the best one's is nearly as good.
CLOSE = 0.02
_STRENGTH_WORDS = {
    "none": "These clusters are only a cut through one group.",
    "weak": "The rows are more than one group, but the clusters overlap.",
    "clear": "The clusters lie apart.",
}
# How the summary introduces the columns of each role.
ROLE_NOTES = {
    "noise": "Used only to find outliers, as they show no groups",
    "constant": "Left out as constant",
    "two-valued": "Left out, as two values alone make no clusters",
    "redundant": "Left out, as they follow from other columns",
    "empty": "Left out, as they have no value",
    "identifier": "Left out, as nearly every row has a value of its own",
    "excluded": "Excluded",
    "describes": "Used only to describe the clusters",
    "category": "Categories that took part",
}


def account(model: FittedMixture) -> str:
    """Return the text of ``summary()``, without the warnings that follow it."""
    (n, outliers), p = count_rows(model), model.n_features_in_
    found = f"{plural(model.n_clusters_, 'cluster')} and {plural(outliers, 'outlier')}"
    share = f"{model.alpha_:.1%}{' of the weight' * is_weighted(model)}"
    doubted = vars(model).get("mislabelled_", np.empty(0)).tolist()
    lead = [
        f"{found} ({share}) in {plural(n, 'row')} and {plural(p, 'column')}",
        *([f"{batch} With n_clusters=1 such rows are outliers."] if (batch := batch_note(model)) else []),
        *unused_note(model),
        *[f"Known rows that look mislabelled (counting from 0): {listing(doubted)}."] * bool(doubted),
        *column_notes(model),
        *fit_notes(model),
    ]
    paragraphs = ["\n".join(lead), _means_table(model, model.weights_ if is_weighted(model) else None)]
    if model.n_clusters_ > 1:
        paragraphs.append("\n".join(["Names:", *(f"{j:>7}  {name}" for j, name in enumerate(model.cluster_names_))]))
    if alternatives(model):
        paragraphs.append(f"How each number of clusters fares:\n{table(*evidence_table(model))}")
    paragraphs.append(verdict(model))
    if split := best_split(model):
        paragraphs.append(_means_table(split, title="The best split, a cut through one group"))
    return "\n\n".join(filter(None, paragraphs))


def _means_table(model: FittedMixture, weights: Floats | None = None, title: str = "Sizes and means") -> str:
    """Return the table of means, in which a column of names has each cluster's commonest value."""
    plan = plan_of(model)
    words: dict[int, list[str] | None] = dict.fromkeys([*plan.unread, *plan.named])
    words |= {own.column: own.commonest(plan) for own in categories_of(model) if np.isnan(model.means_[0, own.column])}
    return means_table(model, model.means_, weights, title, words)


def is_weighted(model: FittedMixture) -> bool:
    """Whether the shares of the weight differ from those of the rows."""
    counted, outliers = count_rows(model)
    return not np.allclose([model.alpha_, *model.weights_], [outliers / counted, *model.sizes_ / model.sizes_.sum()])


def column_notes(model: FittedMixture) -> list[str]:
    """Return a line for each kind of column that took no part in finding the clusters."""
    pairs = list(zip(names_of(model), model.column_roles_, strict=True))
    groups = {words: [name for name, own in pairs if own == role] for role, words in ROLE_NOTES.items()}
    idle = [
        pairs[at][0]
        for at in sorted(set(range(len(pairs))) - set(fitted_categories(model)))
        if pairs[at][1] == "category"
    ]
    groups["Of those, these go with no other column and so moved no row"] = idle
    notes = [f"{words}: {listing(names)}." for words, names in groups.items() if names]
    if is_projected(model):
        columns, axes = projection_size(model)
        notes.append(f"{columns:,} columns were reduced to {plural(axes, 'principal component')}.")
    return notes


def fit_notes(model: FittedMixture) -> list[str]:
    """Return a line for each large set of identical rows, and one if EM did not converge."""
    piles = [f"{share:.1%} of the rows are identical, and are kept in one cluster." for share in pile_shares(model)]
    return piles + ["The EM steps ended before they had converged."] * (not model.converged_)


def gap_notes(model: FittedMixture) -> list[str]:
    """Return which clusters empty space sets apart and which only overlap, unless the strength has said it all."""
    groups = model.separated_groups_
    sets = [np.flatnonzero(groups == own).tolist() for own in np.unique(groups)]
    if len(sets) == model.n_clusters_ or (len(sets) == 1 and model.strength_ != "clear"):
        return []
    if len(sets) == 1:
        return ["They overlap at their edges, but each half of the rows shows them."]
    how = "overlap at their edges" if model.strength_ == "clear" else "overlap"
    first, *others = (_numbers(own) for own in sets if len(own) > 1)
    notes = [f"Clusters {first} {how}{''.join(f', as do {own}' for own in others)}."]
    if alone := [own[0] for own in sets if len(own) == 1]:
        return [f"Empty space sets cluster{'s' * (len(alone) > 1)} {_numbers(alone)} apart.", *notes]
    return [*notes, "Empty space parts those sets."]


def batch_note(model: FittedMixture) -> str:
    """Return which clusters are small and far from the others. It is empty if none is."""
    if not (clusters := np.flatnonzero(model.unusual_).tolist()):
        return ""
    rows = plural(int(model.sizes_[clusters].sum()), "row")
    if len(clusters) == 1:
        return f"Cluster {clusters[0]} ({rows}) is small and far from the rest, and may be a bad batch."
    return f"Clusters {_numbers(clusters)} ({rows}) are small and far from the rest, and may be bad batches."


def _numbers(clusters: list[int]) -> str:
    *first, last = map(str, clusters)
    return f"{', '.join(first)} and {last}" if first else last


def close_rival(model: FittedMixture) -> FittedMixture | None:
    """Return the second best candidate if it is nearly as good as the best."""
    return next((other for other in alternatives(model) if evidence_of(other) > -CLOSE), None)


def best_split(model: FittedMixture) -> FittedMixture | None:
    """Return the best cut through the rows, if the fit has found them to be one group."""
    return next(iter(alternatives(model)), None) if model.n_clusters_ == 1 else None


def evidence_table(model: FittedMixture) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that compare the candidates."""

    def cells(other: FittedMixture) -> list[str]:
        agreement = "-" if other.n_clusters_ == 1 or np.isnan(mean_agreement(other)) else f"{mean_agreement(other):.2f}"
        mark = "best" if other is model else ""
        return [str(other.n_clusters_), f"{evidence_of(other):.3f}", agreement, f"{other.alpha_:.1%}", mark]

    by_size = sorted([model, *alternatives(model)], key=lambda other: other.n_clusters_)
    return ["clusters", "score", "agreement", "outliers", ""], list(map(cells, by_size))


def verdict(model: FittedMixture) -> str:
    """Return in words how far the clusters can be trusted, and which other answers there are."""
    k, (wanted, most) = model.n_clusters_, asked_clusters(model)
    gaps = gap_notes(model)
    words = "The clusters are clear." if gaps and model.strength_ == "clear" else _STRENGTH_WORDS[model.strength_]
    sentences = [words] * (k > 1) + gaps
    if is_steered(model):
        return " ".join(sentences)
    if wanted != "auto":
        return " ".join(["The number of clusters was given.", *sentences])
    if k == most:
        sentences.append(f"There may be more clusters than max_clusters={k} allows.")
    elif k == 1:
        sentences.append("The rows show no separate groups.")
    if split := best_split(model):
        sentences.append(f"The best split is only a cut through one group; n_clusters={split.n_clusters_} applies it.")
        return " ".join(sentences)
    if rival := close_rival(model):
        sentences.append(f"An answer with {plural(rival.n_clusters_, 'cluster')} is nearly as good.")
    counts = [other.n_clusters_ for other in (model, *alternatives(model))]
    sentences += [f"For a {word} answer, use n_clusters={own}." for word, own in coarser_and_finer(counts, k)]
    return " ".join(sentences)


def coarser_and_finer(counts: list[int], k: int) -> list[tuple[str, int]]:
    """Return the first of the ``counts`` between 1 and ``k`` and the first above it, each with its word."""
    found = {"coarser": [own for own in counts if 1 < own < k], "finer": [own for own in counts if own > k]}
    return [(word, own[0]) for word, own in found.items() if own]
