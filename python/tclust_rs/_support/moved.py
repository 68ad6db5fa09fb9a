"""Finds the modules that stored pickles name, though they have moved since."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A pickle names the module of each class and function in it. tests/stored has pickles that name them all.
_HOMES = {
    f"tclust_rs._{name}": f"tclust_rs.{folder}.{name}"
    for folder, names in {
        "_estimators": ("affinity", "discriminant", "kmeans", "tclust"),
        "_selection": ("auto", "curves", "solution"),
        "_support": ("text", "warnings"),
    }.items()
    for name in names
} | {"tclust_rs._base": "tclust_rs._estimators.trimmed"}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])
