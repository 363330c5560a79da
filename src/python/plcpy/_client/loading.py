"""Imports the modules as the server will, from their texts alone, to see what they decorate."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from plcpy._client import decorator
from plcpy._client.problem import Problem
from plcpy._client.sources import Source


@dataclass(frozen=True)
class Declaration:
    """A use of the decorator, made while `source` ran."""

    source: Source
    line: int
    function: Callable[..., Any]
    options: decorator.Options


class _Importer:
    def __init__(self, sources: list[Source]) -> None:
        self.sources = {source.name: source for source in sources}
        self.packages = {
            name.rsplit(".", cut)[0]
            for name in self.sources
            for cut in range(1, name.count(".") + 1)
        }
        self.declarations: list[Declaration] = []

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self.sources and name not in self.packages:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=name in self.packages)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if source := self.sources.get(module.__name__):
            vars(module)["plpy"] = import_module("plpy")
            exec(source.code, vars(module))

    def note(self, function: Callable[..., Any], options: decorator.Options) -> None:
        """What an installed package decorates as it is imported is not ours to deploy."""
        stack = traceback.walk_stack(sys._getframe())
        frame, line = next(each for each in stack if each[0].f_code.co_name == "<module>")
        if source := self.sources.get(frame.f_globals.get("__name__", "")):
            self.declarations.append(Declaration(source, line, function, options))


@contextmanager
def imported(sources: list[Source]) -> Iterator[list[Declaration]]:
    """The modules are in sys.modules for the block, and hide installed ones of the same names."""
    importer = _Importer(sources)
    tops = {source.name.partition(".")[0] for source in sources}

    def remove_modules() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in tops]
        return {name: sys.modules.pop(name) for name in names}

    hidden = remove_modules()
    sys.meta_path.insert(0, importer)
    decorator.listeners.append(importer.note)
    try:
        # What a module prints must not become part of the script.
        with redirect_stdout(sys.stderr):
            for source in sources:
                if not source.name.endswith(".__main__"):
                    _import(source, sources)
            yield list(importer.declarations)
    finally:
        decorator.listeners.remove(importer.note)
        sys.meta_path.remove(importer)
        remove_modules()
        sys.modules.update(hidden)


def _import(source: Source, sources: list[Source]) -> None:
    try:
        import_module(source.name)
    except (Exception, SystemExit) as error:
        files = {str(each.path) for each in sources}
        frames = traceback.extract_tb(error.__traceback__)
        places = [f"{frame.filename}:{frame.lineno}" for frame in frames if frame.filename in files]
        message = f"{places[-1] if places else source.path}: {type(error).__name__}: {error}"
        if isinstance(error, ModuleNotFoundError):
            message += "\nIf it is yours, name it on the command line too. If not, install it here."
        else:
            message += "\nThe command runs each file's top-level code, outside the server."
        raise Problem(message) from None
