"""What import-linter cannot see: private members, and options that only one side knows."""

import ast
from pathlib import Path

import pytest
import tclust_rs
from tclust_rs import AutoTClust, CellwiseTClust, RobustMixture, TClust, TrimmedKMeans, TrimmedRegression
from tclust_rs.cli._arguments import FLAGS, parse

PACKAGE = Path(tclust_rs.__file__).parent


def foreign_privates(source):
    """Return the private names that the code imports, or reads from an object whose class is not its own."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.target.id for node in nodes if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)}
    members = [(ast.unparse(node.value), node.attr) for node in nodes if isinstance(node, ast.Attribute)]
    # A named tuple's methods only look private.
    own |= {name for owner, name in members if owner in ("self", "super()")} | {"_replace", "_asdict"}
    imported = {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    return {name for name in imported | ({name for _, name in members} - own) if name[0] == "_" and name[-1] != "_"}


def test_no_module_uses_the_private_member_of_another():
    assert foreign_privates("from a import _b\nmodel._fit()\nself._own") == {"_b", "_fit"}
    found = {path.name: foreign_privates(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
    assert {name: privates for name, privates in found.items() if privates} == {}


def test_every_option_has_a_flag_and_every_flag_an_option():
    kinds = RobustMixture, TClust, TrimmedKMeans, AutoTClust, CellwiseTClust, TrimmedRegression
    options = {name for kind in kinds for name in kind().get_params()}
    # The flags that name columns are resolved against the file, and not handed on as they are.
    by_column = {"categories", "exclude"}
    assert set(FLAGS) == options - {"verbose", *by_column} | {"restr_factors", "criterion"}
    assert by_column <= set(vars(parse(["in.csv"])))


def test_a_subclass_with_its_own_signature_fits_and_saves(geyser, tmp_path):
    class Spheres(TClust):
        def __init__(self, n_clusters=3, alpha=0.03):
            super().__init__(n_clusters, alpha=alpha, restr_factor=1, random_state=0)

        def get_params(self, deep=True):
            return {name: getattr(self, name) for name in TClust().get_params()}

    Spheres().fit(geyser).save(tmp_path / "model.json")
    expected = TClust(alpha=0.03, restr_factor=1, random_state=0).fit(geyser).objective_
    assert tclust_rs.load(tmp_path / "model.json").objective_ == pytest.approx(expected)
