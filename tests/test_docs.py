"""The manual's code runs and prints what it shows, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest
import tclust_rs
from matplotlib import pyplot

matplotlib.use("Agg")
ROOT = Path(__file__).parents[1]
every_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)


@every_page
def test_code_blocks(page, tclust, capsys):
    names, printed = {}, None
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            for line in filter(lambda line: line.startswith("tclust "), code.splitlines()):
                printed = tclust(*shlex.split(line)[1:]).out
        elif language == "text":
            assert printed is not None, "a block of output follows no code"
            shown = ".*".join(re.escape(" ".join(part.split())) for part in code.split("..."))
            assert re.search(shown, " ".join(printed.split()))
    pyplot.close("all")


@every_page
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_everything_public():
    text = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "gallery.md"))
    modules = [tclust_rs, tclust_rs.datasets, tclust_rs.plot, tclust_rs.simulate]
    assert [name for module in modules for name in module.__all__ if f"`{name}" not in text] == []
