"""A short, distinct name for each cluster, from what sets it apart."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.normal import ndtr
from .._support.text import one_line
from .._support.types import Floats, Ints
from .traits import BETWEEN, commonest_value

# A name gets a second phrase if that column's strength, from 0 to 1, exceeds both `_LEAST_SECOND` and `_BESIDE_FIRST`
# times the strength of the first.
_LEAST_SECOND, _BESIDE_FIRST = 0.3, 0.6
# A cluster is named only after a column in which this share of its rows have a value.
_LEAST_PRESENT = 2 / 3
_LONGEST_COLUMN, _LONGEST_VALUE, _LONGEST_NAME = 24, 20, 48
_YES, _NO = {"yes", "y", "true", "t", "1"}, {"no", "n", "false", "f", "0"}


class Facts(NamedTuple):
    """What a fit knows of its clusters, with one row a cluster and one column a column."""

    columns: Sequence[str]
    masses: Floats
    # Only the columns of numbers that took part have separations above 0.
    separations: Floats
    directions: Ints
    means: Floats
    deviations: Floats
    present: Floats
    # For each category that took part, its values and each cluster's shares of them.
    categories: Mapping[int, tuple[Sequence[Any], Floats]]


def cluster_names(facts: Facts) -> list[str]:
    k = len(facts.masses)
    if k == 1:
        return ["one group"]
    phrases = [_phrases(facts, cluster) for cluster in range(k)]
    # Clusters that share a name get one more phrase, from the column in which they differ most.
    for _ in range(2):
        kinds = [frozenset(own.values()) for own in phrases]
        for alike in ([j for j in range(k) if kinds[j] == kind] for kind, count in Counter(kinds).items() if count > 1):
            _tell_apart(facts, alike, phrases)
    names = [", ".join(own.values()) or "typical" for own in phrases]
    return [
        f"{name} ({names[: at + 1].count(name)})" if names.count(name) > 1 else name for at, name in enumerate(names)
    ]


def _phrases(facts: Facts, cluster: int) -> dict[int, str]:
    """Return the one or two phrases that tell most about a cluster, by their columns."""
    strengths = (2 * ndtr(facts.separations[cluster] / np.sqrt(2)) - 1) * np.where(
        facts.directions[cluster], 1, BETWEEN
    )
    for at, (_, shares) in facts.categories.items():
        _, own, rest = commonest_value(shares, facts.masses, cluster)
        # A name speaks of all the cluster's rows, so a value counts for less if many of them lack it.
        held = own * facts.present[cluster, at]
        strengths[at] = (own - rest) * held * (held > 0.5)
    strengths[facts.present[cluster] < _LEAST_PRESENT] = 0
    first, *second = np.argsort(-strengths, kind="stable")[:2].tolist()
    chosen = [first] * bool(strengths[first] > 0.1)
    chosen += [at for at in second if strengths[at] > max(_LEAST_SECOND, _BESIDE_FIRST * strengths[first])]
    words, phrases = ("mid", "high", "low"), dict[int, str]()
    for at in chosen:
        is_category = at in facts.categories
        phrase = (
            _of_category(facts, at, cluster)
            if is_category
            else f"{words[facts.directions[cluster, at]]} {_short(facts, at)}"
        )
        if len(", ".join([*phrases.values(), phrase])) <= _LONGEST_NAME:
            phrases[at] = phrase
    return phrases


def _tell_apart(facts: Facts, alike: list[int], phrases: list[dict[int, str]]) -> None:
    means = facts.means[alike]
    with np.errstate(divide="ignore", invalid="ignore"):
        ranges = np.nan_to_num(np.ptp(means, axis=0) / facts.deviations[alike].mean(axis=0), posinf=1e3)
    strengths = (2 * ndtr(ranges / np.sqrt(2)) - 1) * (facts.separations[alike] > 0).any(axis=0)
    for at, (_, shares) in facts.categories.items():
        own = np.nan_to_num(shares[alike])
        is_usual = (own.max(axis=1) * facts.present[alike, at] > 0.5).all()
        strengths[at] = np.ptp(own, axis=0).max() * (is_usual and len(set(own.argmax(axis=1))) > 1)
    strengths[(facts.present[alike] < _LEAST_PRESENT).any(axis=0)] = 0
    if strengths[at := int(strengths.argmax())] <= 0:
        return
    for cluster, mean in zip(alike, means[:, at], strict=True):
        is_top, is_bottom = mean == means[:, at].max(), mean == means[:, at].min()
        if at in facts.categories:
            phrases[cluster][at] = _of_category(facts, at, cluster)
        elif at not in phrases[cluster]:
            phrases[cluster][at] = f"{'higher' if is_top else 'lower' if is_bottom else 'mid'} {_short(facts, at)}"
        elif (word := phrases[cluster][at].split()[0]) in ("high", "low"):
            phrases[cluster][at] = "very " * bool(is_top if word == "high" else is_bottom) + phrases[cluster][at]
        elif word == "mid" and (is_top or is_bottom):
            phrases[cluster][at] = f"{'upper' if is_top else 'lower'} {phrases[cluster][at]}"


def _of_category(facts: Facts, at: int, cluster: int) -> str:
    values, shares = facts.categories[at]
    value = one_line(values[np.nan_to_num(shares[cluster]).argmax()], _LONGEST_VALUE)
    kinds = {str(own).lower() for own in values}
    # "t", "n" and the digits mean yes and no only where there is no third value.
    is_answer = (len(kinds) == 2 and kinds & _YES and kinds & _NO) or value.lower() in ("yes", "no")
    return f"{'no ' * (value.lower() in _NO)}{_short(facts, at)}" if is_answer else f"{_short(facts, at)} {value}"


def _short(facts: Facts, at: int) -> str:
    """Return a column's name without its unit, unless another column would then have the same."""
    name = facts.columns[at]
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]\s*$", "", name)
    is_clear = bare and (bare == name or sum(other.startswith(bare) for other in facts.columns) == 1)
    return one_line(bare if is_clear else name, _LONGEST_COLUMN)
