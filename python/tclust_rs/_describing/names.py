"""A short, distinct name for each cluster, from what sets it apart."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import profile
from .._support.normal import ndtr
from .._support.text import one_line, percent, spoken
from .._support.types import Floats, Ints
from .columns import Column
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


class Claim(NamedTuple):
    """What a name says of a column."""

    # 1 for high, -1 for low, and 0 for in between or a category.
    direction: int
    # The means or shares that bear it out.
    words: str
    # Whether it compares the cluster only with some that are much like it.
    is_relative: bool = False


class Name(NamedTuple):
    text: str
    claims: Mapping[str, Claim] = {}


def facts_of(columns: Sequence[Column], labels: Ints, k: int) -> Facts:
    """Return what labelled rows tell of their clusters, in columns of numbers and categories."""
    members = (labels == np.arange(k)[:, None]).astype(float)
    cells = np.reshape([own.cells for own in columns], (len(columns), len(labels))).T
    is_number, masses = np.array([own.kind == "number" for own in columns], bool), members.sum(axis=1).clip(1)
    counts = (members @ ~np.isnan(cells)).clip(1e-9)
    means = members @ np.nan_to_num(cells) / counts
    variances = members @ np.nan_to_num(cells - means[labels]) ** 2 / counts
    separations, directions, _ = profile(means, variances, masses.tolist())
    categories = {
        at: (own.values, members @ (own.cells[:, None] == np.arange(len(own.values))) / counts[:, [at]])
        for at, own in enumerate(columns)
        if not is_number[at] and len(own.values)
    }
    numbers = separations * is_number, directions.astype(np.int64), means, np.sqrt(variances)
    return Facts([own.name for own in columns], masses, *numbers, counts / masses[:, None], categories)


def cluster_names(facts: Facts, given: Sequence[str], titles: Sequence[str]) -> list[Name]:
    """Return the names. A cluster may have been ``given`` one, or have a title that opens it."""
    k = len(facts.masses)
    if k == 1:
        return [Name(given[0] or "one group")]
    phrases, rivals = [_phrases(facts, cluster) for cluster in range(k)], dict[tuple[int, int], list[int]]()
    for cluster, title in enumerate(titles):
        if given[cluster] or (title and titles.count(title) == 1):
            phrases[cluster] = {} if given[cluster] else dict(list(phrases[cluster].items())[:1])
    # Clusters that share a name get one more phrase, from the column in which they differ most.
    for _ in range(2):
        kinds = [(given[j], titles[j], frozenset(own.values())) for j, own in enumerate(phrases)]
        for alike in ([j for j in range(k) if kinds[j] == kind] for kind, count in Counter(kinds).items() if count > 1):
            rivals |= _tell_apart(facts, alike, phrases)
    words = (
        ": ".join(filter(None, [title, ", ".join(own.values())])) for title, own in zip(titles, phrases, strict=True)
    )
    texts = [name or own or "typical" for name, own in zip(given, words, strict=True)]
    return [
        Name(
            f"{text} ({texts[: j + 1].count(text)})" if texts.count(text) > 1 and not given[j] else text,
            {facts.columns[at]: _claim(facts, j, at, own, rivals.get((j, at))) for at, own in phrases[j].items()},
        )
        for j, text in enumerate(texts)
    ]


def _claim(facts: Facts, cluster: int, at: int, phrase: str, rivals: list[int] | None) -> Claim:
    """Return what a phrase says of a column. With ``rivals`` it compares the cluster with those alone."""
    column = one_line(facts.columns[at])
    if at in facts.categories:
        value, own, rest = commonest_value(facts.categories[at][1], facts.masses, cluster)
        shown = one_line(facts.categories[at][0][value], 40)
        return Claim(0, f"{column} is {shown} ({percent(own)}, against {percent(rest)})")
    others = [j for j in rivals or range(len(facts.masses)) if j != cluster and np.isfinite(facts.means[j, at])]
    mean, means = facts.means[cluster, at], facts.means[others or [cluster], at]
    rest, direction = np.average(means, weights=facts.masses[others or [cluster]]), int(facts.directions[cluster, at])
    detail = min(abs(mean - own) or np.inf for own in (rest, means.min(), means.max()))
    beside = " to ".join(dict.fromkeys(spoken(own, detail) for own in (means.min(), means.max())))
    if rivals:
        how = f"{word} than" if (word := phrase.split()[0]) != "mid" else "between its values"
        where = f"cluster{'s' * (len(others) > 1)} {', '.join(map(str, others))}"
        return Claim(0, f"{column} is {how} in {where} (mean {spoken(mean, detail)}, against {beside})", True)
    beside = f"against {spoken(float(rest), detail)}" if direction * (mean - rest) > 0 else f"other clusters {beside}"
    word = ("in between", "high", "low")[direction]
    return Claim(direction, f"{column} is {word} (mean {spoken(mean, detail)}, {beside})")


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


def _tell_apart(facts: Facts, alike: list[int], phrases: list[dict[int, str]]) -> dict[tuple[int, int], list[int]]:
    """Return the clusters and columns of the new phrases that compare like clusters, each with those clusters."""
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
        return {}
    compared = {(cluster, at): alike for cluster in alike if at not in phrases[cluster] and at not in facts.categories}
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
    return compared


def _of_category(facts: Facts, at: int, cluster: int) -> str:
    values, shares = facts.categories[at]
    return value_phrase(_short(facts, at), values, int(np.nan_to_num(shares[cluster]).argmax()))


def value_phrase(column: str, values: Sequence[Any], at: int) -> str:
    """Return the words for having one of a category's values, such as "plan basic" or "no partner"."""
    value, kinds = one_line(values[at], _LONGEST_VALUE), {str(own).lower() for own in values}
    # "t", "n" and the digits mean yes and no only where there is no third value.
    is_answer = (len(kinds) == 2 and kinds & _YES and kinds & _NO) or value.lower() in ("yes", "no")
    return f"{'no ' * (value.lower() in _NO)}{column}" if is_answer else f"{column} {value}"


def _short(facts: Facts, at: int) -> str:
    """Return a column's name without its unit, unless another column would then have the same."""
    name = facts.columns[at]
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]\s*$", "", name)
    is_clear = bare and (bare == name or sum(other.startswith(bare) for other in facts.columns) == 1)
    return one_line(bare if is_clear else name, _LONGEST_COLUMN)
