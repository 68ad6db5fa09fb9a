"""The manual's code runs and prints what it shows, and its site builds with every link leading somewhere."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbformat
import pytest
import tclust_rs
from markdown.extensions.toc import slugify
from matplotlib import pyplot

matplotlib.use("Agg")
ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
MODULES = [tclust_rs, tclust_rs.datasets, tclust_rs.plot, tclust_rs.simulate]
# The tutorial's second page uses a file that its first page writes.
TUTORIAL = [DOCS / "tutorial/python.md", DOCS / "tutorial/command-line.md"]
OTHER_PAGES = [page for page in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))] if page not in TUTORIAL]
OUTSIDE_THE_SITE = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", DOCS / "architecture.md"]

# The tutorial and the notebook tell the reader of this warning.
pytestmark = pytest.mark.filterwarnings("ignore:Left out of the fit. 'year'")


def read(path):
    return path.read_text(encoding="utf-8")


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def run_code_blocks(page, tclust, capsys):
    names, printed = {}, None
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", read(page), re.M | re.S):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            for line in filter(lambda line: line.startswith("tclust "), code.splitlines()):
                printed = tclust(*shlex.split(line)[1:]).out
        elif language == "text":
            assert printed is not None, "a block of output follows no code"
            shown = ".*".join(re.escape(" ".join(part.split())) for part in code.split("..."))
            assert re.search(shown, " ".join(printed.split())), printed
    pyplot.close("all")


def test_the_tutorial(tclust, capsys):
    for page in TUTORIAL:
        run_code_blocks(page, tclust, capsys)


@pytest.mark.parametrize("page", [page for page in OTHER_PAGES if "```" in read(page)], ids=name_of)
def test_code_blocks(page, tclust, capsys):
    run_code_blocks(page, tclust, capsys)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=name_of)
def test_notebooks(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook, names = nbformat.read(path, as_version=4), {}
    nbformat.validate(notebook)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert cell.outputs == [], "notebooks are stored without outputs"
        *statements, last = ast.parse(cell.source).body
        exec(ast.unparse(statements), names)
        if isinstance(last, ast.Expr):
            # Jupyter would display the value of a cell's last expression.
            value = eval(ast.unparse(last), names)
            assert getattr(value, "_repr_html_", value.__repr__)()
        else:
            exec(ast.unparse(last), names)
    pyplot.close("all")


def test_the_site_builds_with_the_whole_api_and_needs_no_other_host(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr

    reference = "".join(map(read, tmp_path.glob("reference/api/*.html")))
    headings = set(re.findall(r'<h\d id="(?:tclust_rs\.)?([\w.]+)"', reference))
    wanted = [f"{module.__name__}.{name}".removeprefix("tclust_rs.") for module in MODULES for name in module.__all__]
    wanted += ["RobustMixture.save", "TClust.fit", "TClust.fit_predict", "TClust.predict", "TrimmedRegression.score"]
    assert set(wanted) - headings == {"datasets", "plot", "simulate"}, "only modules have pages in place of headings"
    assert re.findall(r"Annotated|metadata_routing|set_\w+_request", reference) == []

    pages = "".join(map(read, tmp_path.rglob("*.html")))
    assert re.findall(r"""(?:src|href)=["'](?:https?:)?//[^"']*""", pages) == []


@pytest.mark.parametrize("page", OUTSIDE_THE_SITE, ids=name_of)
def test_links_outside_the_site(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            assert anchor in [slugify(heading, "-") for heading in re.findall(r"^#+ (.*)", read(target), re.M)]


def test_the_overview_names_everything_public():
    text = read(DOCS / "reference/api/index.md") + read(DOCS / "reference/plots.md")
    assert [name for module in MODULES for name in module.__all__ if f"`{name}" not in text] == []
