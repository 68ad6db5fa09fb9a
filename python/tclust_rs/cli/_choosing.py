"""Which of a table's columns a command works on."""

import csv
import re
import unicodedata
from argparse import Namespace
from dataclasses import replace

from .._automatic.columns import TEXT, automatic_plan, with_reasons
from .._input.learning import Learnt, Wishes, learn_plan
from .._input.naming import unknown_column
from .._input.plan import Plan
from .._input.suspects import bookkeeping
from .._input.table import Table
from .._models.estimator import Estimator
from .._models.features import needed_by, plan_of
from .._support.notices import notice
from .._support.text import listing, plural
from .._tables.rows import Policy, Recipe, Rows
from .._trimmed.regression import TrimmedRegression
from ._arguments import special_flag

_MOST_REMARKS = 10


def choose(arguments: Namespace, table: Table, total: int, model: Estimator | None, keep_missing: bool) -> Recipe:
    """Return how the table becomes rows; with a ``model``, its own. The table may be a sample of a ``total``."""
    weights = one_column(table, arguments.weights, "--weights")
    listed = (
        None
        if arguments.columns is None
        else [own for own in named_columns(table, arguments.columns) if own != weights]
    )
    if listed == []:
        raise ValueError("--columns lists only the weights")
    offered, categories = listed or [name for name in table.names if name != weights], list[str]()
    if model:
        names, plan = _of_model(table, offered, bool(listed), model, total)
    elif arguments.command == "cluster":
        names, plan, categories = _automatic(arguments, table, offered, total)
    else:
        names, plan = _numeric(arguments, table, offered, total, weights)
    policy: Policy = "drop" if arguments.drop_missing else "keep" if keep_missing else "refuse"
    can_keep = arguments.command in ("fit", "select") and not (keep_missing or special_flag(arguments))
    remedy = "--missing keep fits rows with missing values, or " * can_keep
    return Recipe(names, plan, weights, policy, remedy, categories or _word_for_categories(arguments))


def _word_for_categories(arguments: Namespace) -> str:
    given = getattr(arguments, "categories", None)
    return given if given in ("auto", "all", "none") else "all" if arguments.columns and not given else "auto"


def excluded_columns(arguments: Namespace, table: Table) -> list[str]:
    """Return the columns that neither take part nor describe. The known labels are one of them."""
    listed = named_columns(table, arguments.exclude, "--exclude") if getattr(arguments, "exclude", None) else []
    return [*listed, *filter(None, [one_column(table, getattr(arguments, "known", None), "--known")])]


def describing_columns(arguments: Namespace, rows: Rows) -> list[int]:
    """Return the places of the table's columns that may describe the clusters."""
    table = rows.table
    hidden: set[str | None] = {*excluded_columns(arguments, table), *bookkeeping(table.names)}
    hidden |= {one_column(table, arguments.weights, "--weights"), one_column(table, arguments.names, "--names")}
    return [at for at, name in enumerate(table.names) if name not in hidden or name in rows.columns]


def _automatic(arguments: Namespace, table: Table, offered: list[str], total: int) -> tuple[list[str], Plan, list[str]]:
    """Return the numbers and the categories that take part, their plan, and the categories that were listed."""
    is_list = arguments.categories not in (None, "auto", "all", "none")
    listed = named_columns(table, arguments.categories, "--categories") if is_list else []
    naming = one_column(table, arguments.names, "--names")
    excluded = {*excluded_columns(arguments, table), *[naming] * (not arguments.columns)}
    if both := [name for name in listed if name in excluded]:
        raise ValueError(f"column {both[0]!r} is both in --exclude and in --categories")
    names = [name for name in dict.fromkeys([*offered, *listed]) if name not in excluded]
    places = [names.index(name) for name in listed]
    wishes = Wishes((), places, range(len(names)) if arguments.columns else (), arguments.keep_codes)
    names, plan = _kept(
        names, automatic_plan(table.select(names), wishes, places or _word_for_categories(arguments), total)
    )
    return names, plan, [name for name in listed if name in names]


def _numeric(
    arguments: Namespace, table: Table, offered: list[str], total: int, weights: str | None
) -> tuple[list[str], Plan]:
    """Return the columns of numbers and their plan. A regression's response comes last."""
    if (response := one_column(table, getattr(arguments, "response", None), "--response")) and response == weights:
        raise ValueError(f"--response {arguments.response} must name one column, other than the weights")
    naming = None if arguments.columns else one_column(table, arguments.names, "--names")
    names = [*(name for name in offered if name not in (response, naming)), *([response] if response else ())]
    chosen = range(len(names)) if arguments.columns else [len(names) - 1] * bool(response)
    plan, reasons, remarks = learn_plan(table.select(names), Wishes((), (), chosen, arguments.keep_codes), total)
    reasons |= {at: TEXT if at in plan.named else "true or false" for at in plan.vocabularies}
    # A year, a count of days or a dummy is a sound predictor, though it makes no clusters.
    sound = ("a year", "a date", "a code", "a row number") if response else ()
    reasons = {at: why for at, why in reasons.items() if at not in chosen and not why.endswith(sound)}
    truths = {at: own for at, own in plan.vocabularies.items() if at not in plan.named}
    remarks = {at: words for at, words in remarks.items() if at not in plan.vocabularies}
    names, plan = _kept(names, Learnt(replace(plan, vocabularies=truths, unread={}), reasons, remarks), False)
    if names == [response]:
        raise ValueError(f"--response {arguments.response} leaves no column of numbers to predict it from")
    return names, plan


def _kept(names: list[str], learnt: Learnt, takes_text: bool = True) -> tuple[list[str], Plan]:
    """Return the columns that have no reason to be left out, and give notice of the others."""
    plan, reasons, remarks = learnt
    if not (kept := [at for at in range(len(names)) if at not in reasons]):
        left_out = with_reasons(names, reasons)[:300] or "all are excluded"
        raise ValueError(f"no column is numeric: {left_out}; check --delimiter, --encoding and --skip")
    if reasons:
        more = ", and --categories lets text take part" * (takes_text and TEXT in reasons.values())
        notice(f"left out {with_reasons(names, reasons)}; --columns chooses{more}")
    for at in [at for at in kept if at in remarks][:_MOST_REMARKS]:
        notice(remarks[at] + "; --keep-codes keeps such numbers" * (at in plan.codes))
    return [names[at] for at in kept], plan.only(kept)


def _of_model(
    table: Table, offered: list[str], is_listed: bool, model: Estimator, total: int
) -> tuple[list[str], Plan]:
    """Return the table's columns that stand for the model's, and a regression's response if the table has it."""
    known, plan = list(getattr(model, "feature_names_in_", ())), plan_of(model)
    if is_listed:
        names = known if set(offered) == set(known) else offered
    elif known:
        present = set(table.names)
        found = [name if name in present else find_column(table, name) for name in known]
        if lacking := [
            name for name, own, need in zip(known, found, needed_by(model), strict=True) if need and not own
        ]:
            raise ValueError(f"the model needs {listing(lacking)}; --columns lists what to use for {listing(known)}")
        names = [own or name for name, own in zip(known, found, strict=True)]
    else:
        # The model was fitted on an array, which is used whole. So a year or a code counts if the number asks for it.
        learnt, reasons, _ = learn_plan(table.select(offered), Wishes(), total)
        names = [name for at, name in enumerate(offered) if at not in (*reasons, *learnt.vocabularies)]
        doubted = {offered[at] for at, why in reasons.items() if why.startswith("looks")}
        if len(names) + len(doubted) == model.n_features_in_:
            names = [name for name in offered if name in doubted or name in names]
    if len(names) != model.n_features_in_:
        raise ValueError(
            f"the model needs {plural(model.n_features_in_, 'column')}, not {listing(names)}; set --columns"
        )
    plan.check(table.select(names))
    response = find_column(table, model.response_name_) if isinstance(model, TrimmedRegression) else None
    if response and response not in names:
        if learn_plan(table.select([response]), Wishes(usual_mark=".")).reasons.get(0) != "empty":
            return [*names, response], plan
        notice(f"column {response!r} is empty, so it is predicted and no row is trimmed")
    return names, plan


def named_columns(table: Table, wanted: str, flag: str = "--columns") -> list[str]:
    """Return the columns that a ``flag`` lists."""
    names, chosen = table.names, list[str]()
    for item in [wanted] if wanted in names else next(csv.reader([wanted], skipinitialspace=True), []):
        span = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", item)
        if name := find_column(table, item):
            chosen.append(name)
        elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
            chosen += names[int(span[1]) - 1 : int(span[2] or span[1])]
        else:
            raise ValueError(f"{flag}: {unknown_column(item, names)}")
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"{flag} {wanted!r} must list one or more columns, each once")
    return chosen


def one_column(table: Table, wanted: str | None, flag: str) -> str | None:
    """Return the column that a ``flag`` names, if the flag is given."""
    if wanted is None:
        return None
    if name := find_column(table, wanted):
        return name
    name, *more = named_columns(table, wanted, flag)
    if more:
        raise ValueError(f"{flag} {wanted} must name one column")
    return name


def find_column(table: Table, name: str) -> str | None:
    """Return the column of that name, or else the only one that differs in case or Unicode form alone."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().strip()

    alike = [column for column in table.names if plain(column) == plain(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None
