"""Finds the modules that stored pickles name, though they have moved since."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A pickle names the module of each class and function in it. tests/stored has pickles that name them all.
_MOVED = {
    "_base": "_trimmed.trimmed",
    **{f"_{name}": f"_estimators.{name}" for name in ("kmeans", "tclust")},
    **{f"_{name}": f"_trimmed.{name}" for name in ("affinity", "discriminant")},
    **{f"_{name}": f"_selection.{name}" for name in ("auto", "curves", "solution")},
    **{f"_{name}": f"_support.{name}" for name in ("text", "warnings")},
    **{f"_estimators.{name}": f"_trimmed.{name}" for name in ("affinity", "discriminant", "trimmed")},
    **{f"_estimators.{name}": f"_models.{name}" for name in ("explanation", "profile")},
}
_HOMES = {f"tclust_rs.{old}": f"tclust_rs.{new}" for old, new in _MOVED.items()}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])
