"""The names of clusters beside their evidence, and the report of models other than the automatic fit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import Page, blobs, shops
from hypothesis import given
from hypothesis import strategies as st
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from tclust_rs import CellwiseTClust, RobustMixture, TClust, TrimmedKMeans, TrimmedRegression, datasets, report


def clusters_in(found):
    """Return each cluster's name and evidence on the page of the best answer."""
    best = found.html.partition('<ol class="clusters">')[2].partition("</ol>")[0]
    return re.findall(r"<strong>\d+ · (.*?)</strong>.*?<p>(.*?)</p>", best, re.S)


@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning")
@given(st.integers(0, 10**6), st.integers(2, 9), st.sampled_from([RobustMixture, TrimmedKMeans]))
def test_a_name_never_contradicts_its_evidence(seed, k, kind):
    rng = np.random.default_rng(seed)
    level = rng.normal(size=(300, 1)) + rng.normal(size=(300, 4))
    columns = [rng.poisson(np.exp(level[:, 0] - 2)), np.exp(level[:, 1]), level[:, 2].round(), level[:, 3]]
    table = pd.DataFrame(dict(zip("abcd", columns, strict=True)))
    model = kind(k, random_state=0).fit(table)
    named = clusters_in(report(model, table))
    assert len(named) == model.n_clusters_ or model.n_clusters_ == 1
    for name, evidence in named:
        for word, column in re.findall(r"(high|low|mid|higher|lower) ([abcd])\b", name):
            said = re.search(rf"\b{column} is ([a-z ]+?)[\d, ]* \((?:mean )?(\S+), [a-z ]+ ([^ ;)]+)", evidence)
            assert said[1].startswith(("in between", "between") if word == "mid" else word), (name, evidence)
            own, other = (float(number.replace(",", "")) for number in said.groups()[1:])
            assert own > other if word.startswith("high") else own < other or word == "mid", (name, evidence)


def test_a_column_of_mostly_zeros_is_described_by_its_mean():
    X, truth = blobs(600, k=2)
    stays = np.random.default_rng(0).poisson(np.where(truth, 0.65, 0.02))
    table = pd.DataFrame(X).add_prefix("x")
    profile = RobustMixture().fit(table).profile(table.assign(stays=stays))
    assert f"stays is high (mean {stays[truth == 1].mean():.3g}, against" in str(profile)


@pytest.mark.filterwarnings("ignore:Left out of the fit")
def test_a_category_that_matches_the_clusters_names_them():
    table = pd.read_csv(Path(datasets.__file__).parent / "penguins.csv")
    titles = [name.partition(":")[0] for name in RobustMixture().fit(table).cluster_names_]
    assert titles == ["Adelie", "Gentoo", "Chinstrap"]
    for other in (
        RobustMixture(exclude="species").fit(table),
        RobustMixture().fit(table.assign(species=table["species"] + "@mail.org")),
    ):
        assert not any(":" in name for name in other.cluster_names_)


def test_a_pipeline_is_described_in_the_table_s_own_columns():
    table = shops()[0]
    scaled = make_column_transformer((RobustScaler(), ["turnover", "staff", "area"]))
    pipeline = make_pipeline(scaled, PCA(3), TClust(3, alpha=0.004, random_state=0)).fit(table)
    found = report(pipeline, table)
    assert "high staff" in clusters_in(found)[1][0]
    assert "Shop 7: turnover is 1.3 billion; about" in found.text
    assert not re.search(r"\bx\d\b|pca\d", found.text + Page(found.html.partition("<body>")[2]).text)


def test_a_regression_has_its_lines_and_what_they_expected():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"qty": rng.uniform(5, 15, 200)})
    table["price"] = np.where(np.arange(200) < 120, 2 * table["qty"], 5 * table["qty"]) + rng.normal(0, 0.01, 200)
    table.loc[3] = [10, 26]
    model = TrimmedRegression(alpha=0.005, random_state=0).fit(table[["qty"]], table["price"])
    found = report(model, table)
    assert re.search(r" 0  price = \S+ \+ 2 qty \(119 rows.* 1  price = \S+ \+ 5 qty", found.text, re.S)
    assert "Row 3: price is 26; about 19.99" in found.text
    assert found.text == report(model, table[["qty"]], table["price"]).text
    assert len([tag for tag, attributes in Page(found.html).tags if attributes.get("class") == "line"]) == 2
    with pytest.raises(ValueError, match="needs y"):
        report(model, table[["qty"]])


def test_a_cellwise_fit_lists_its_flagged_cells():
    table = pd.DataFrame(blobs(300)[0], [f"r{row}" for row in range(300)], list("abc"))
    table.loc["r12", "b"] = 500
    html = report(CellwiseTClust(3, random_state=0).fit(table), table).html
    assert re.search(r"flagged cells</th>.*?<td>r12</td><td>b is 500; about", html, re.S)
