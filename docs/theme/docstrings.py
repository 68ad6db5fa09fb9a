"""Adjusts what mkdocstrings reads from the package, so that the reference says what `help()` says."""

import re
from textwrap import dedent

import griffe

# scikit-learn's source is not read, which keeps its metadata routing out. These are the methods that we want from it.
INHERITED = {
    "ClusterMixin": ("fit_predict", "X, y=None, **kwargs", "Call `fit` with these arguments, and return `labels_`."),
    "RegressorMixin": ("score", "X, y, sample_weight=None", "Return the R² of `predict(X)` against `y`."),
}


def entries(docstring: str, heading: str):
    """Yield the names, the type and the description of each entry in one section of a numpydoc docstring."""
    section = re.search(rf"^{heading}\n-+\n(.*?)(?=\n\n\S|\Z)", docstring, re.M | re.S)[1]
    for first_line, description in re.findall(r"^(\S.*)((?:\n(?: .*|$))*)", section, re.M):
        names, _, kind = first_line.partition(" : ")
        yield names, kind or None, dedent(description).strip()


def keep_types_as_written(docstring: griffe.Docstring) -> None:
    """Griffe would parse a type as code, which loses its quotes, and fill in a missing one with `Annotated[...]`."""
    docstring.parser_options = {"warnings": False}
    for section in docstring.parsed:
        if isinstance(section, griffe.DocstringSectionParameters):
            heading, entry = "Parameters", griffe.DocstringParameter
        elif isinstance(section, griffe.DocstringSectionAttributes):
            heading, entry = "Attributes", griffe.DocstringAttribute
        else:
            continue
        section.value = [
            entry(names, annotation=kind, description=text) for names, kind, text in entries(docstring.value, heading)
        ]


def add_inherited_methods(cls: griffe.Class) -> None:
    for base in cls.bases:
        if str(base) in INHERITED:
            name, arguments, text = INHERITED[str(base)]
            if name not in cls.members:
                code = f"def {name}(self, {arguments}):\n    {text!r}"
                cls.set_member(name, griffe.visit("inherited", cls.filepath, code).members[name])


def shorten_defaults(function: griffe.Function) -> None:
    for parameter in function.parameters:
        if parameter.default == repr(1e10):
            parameter.default = "1e10"


class AsWritten(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_) -> None:
        if obj.docstring:
            keep_types_as_written(obj.docstring)
        if obj.is_class:
            add_inherited_methods(obj)
        if obj.is_function:
            shorten_defaults(obj)
