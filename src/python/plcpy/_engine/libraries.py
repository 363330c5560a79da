"""What has to be told to some libraries as soon as they are imported."""

import sys

from plcpy._engine import origin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _frozen_importlib import ModuleSpec
    from types import ModuleType
    from typing import Any


def introduce(module: "ModuleType") -> None:
    if module.__name__ == "linecache":
        origin.serve(module)
    elif register := getattr(module, "register_pickle_by_value", None):
        # A worker of joblib or Dask cannot import a setup section, so it has to be sent the code.
        register(__import__("plcpy.sections", fromlist=["*"]))


class _Loader:
    """Stands in for the module's own loader until the module is run."""

    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        introduce(module)


def find_spec(name: str, path: "Any", target: "Any", asking: object) -> "ModuleSpec | None":
    """What the finders after `asking` give, made to end with introduce()."""
    finders: list[Any] = sys.meta_path
    for finder in finders[finders.index(asking) + 1 :]:
        spec: Any = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
        if spec is not None:
            if hasattr(spec.loader, "exec_module"):
                spec.loader = _Loader(spec.loader)
            return spec  # type: ignore[no-any-return]
    return None
