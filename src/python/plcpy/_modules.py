"""Stored modules: importing them, and forgetting them when they change."""

import _ast
import sys
from _frozen_importlib import ModuleSpec

import _plcpy
from plcpy import _directives
from plcpy._source import FILENAME, for_the_user, lines_of, parse, walk, with_origin
from plcpy._start import is_reserved

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from types import CodeType, ModuleType
    from typing import Any

_Module = type(sys)
_Function = type(is_reserved)
_RETIRED = "__plcpy_retired__"


class Loader:
    """One version of one module. A package that has only submodules has no source."""

    def __init__(self, name: str, definition: tuple[str | None, bool]) -> None:
        self.name = name
        self.definition = definition
        self.imports: set[str] = set()
        self.importers: set[str] = set()

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: "ModuleType") -> None:
        import plpy

        code, tree = _compile(self.name, self.definition[0] or "")
        self.imports = _imported_names(tree.body, module.__package__ or "")
        self.importers = _running_module()
        _loaded[self.name] = self
        vars(module)["plpy"] = plpy
        exec(code, vars(module))

    def get_source(self, name: str) -> str:
        return "\n".join(lines_of(self.definition[0] or ""))


_loaded: dict[str, Loader] = {}


def _filename(name: str) -> str:
    return f"plcpy_modules.{name}"


def _definition(name: str) -> tuple[str | None, bool] | None:
    """The source, and whether it is a package."""
    sources = _plcpy.stored_modules()
    is_package = any(other.startswith(f"{name}.") for other in sources)
    return (sources.get(name), is_package) if is_package or name in sources else None


def find_spec(name: str) -> ModuleSpec | None:
    definition = _definition(name)
    if not definition:
        return None
    loader: Any = Loader(name, definition)
    return ModuleSpec(name, loader, origin=_filename(name), is_package=definition[1])


def _compile(name: str, source: str) -> "tuple[CodeType, _ast.Module]":
    try:
        tree = parse(source)
        for line, _ in _directives.find(source, tree):
            message = "a stored module takes no directives; those of the running function apply"
            raise SyntaxError(message, (FILENAME, line, 1, None))
        compile(tree, FILENAME, "exec", dont_inherit=True)
    except SyntaxError as error:
        raise for_the_user(error, source) from None
    # With true line numbers, the traceback and inspect modules can show the source too.
    for node in walk(tree.body):
        for field in ("lineno", "end_lineno"):
            if getattr(node, field, None):
                setattr(node, field, getattr(node, field) - 1)
    code = compile(tree, _filename(name), "exec", dont_inherit=True)
    return with_origin(code, f'plcpy module "{name}"', source, 0), tree


def check(name: str, source: str) -> None:
    if not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(f"{name!r} is not a name that Python can import")
    if is_reserved(name):
        top = name.partition(".")[0]
        owner = "the standard library" if top in sys.stdlib_module_names else "plcpy"
        raise ValueError(f"the name {top!r} belongs to {owner}")
    _compile(name, source)


def importer(name: str) -> "Callable[[], str]":
    """What calling a module's function does."""

    def call() -> str:
        __import__(name)
        return name

    return call


def _running_module() -> set[str]:
    """The name of the module whose top-level code is importing, if that is what imports."""
    frame = sys._getframe(2)
    while frame.f_back and frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return {frame.f_globals.get("__name__", "")} if frame.f_code.co_name == "<module>" else set()


def _imported_names(statements: "Iterable[_ast.stmt]", package: str) -> set[str]:
    """Every module that the import statements may name."""
    names = []
    for node in walk(statements):
        if isinstance(node, _ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, _ast.ImportFrom):
            parent = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = ".".join(filter(None, (parent, node.module)))
            names += [f"{base}.{alias.name}" for alias in node.names]
    return {name.rsplit(".", cut)[0] for name in names for cut in range(name.count(".") + 1)}


def _held_names(namespace: "dict[str, Any]") -> set[str]:
    """The modules that a namespace holds, or holds a function or class of."""
    names = set()
    for key, value in list(namespace.items()):
        kind = type(value)
        if kind is _Module:
            # Importing a submodule puts it in its package, which need not use it.
            if (name := vars(value).get("__name__")) != f"{namespace.get('__name__')}.{key}":
                names.add(name)
        elif kind is _Function or issubclass(kind, type):
            names.add(getattr(value, "__module__", None))
    return {name for name in names if isinstance(name, str)}


def _dependencies() -> dict[str, set[str]]:
    """For each module that could be imported again, the modules that it uses."""
    result = {}
    for name, module in list(sys.modules.items()):
        if type(module) is not _Module or is_reserved(name):
            continue
        if name in _loaded or str(vars(module).get("__file__")).endswith(".py"):
            result[name] = _held_names(vars(module)) | {name.rpartition(".")[0]}
    for name, loader in _loaded.items():
        result.setdefault(name, set()).update(loader.imports)
        for user in loader.importers & result.keys():
            result[user].add(name)
    return result


def refresh() -> None:
    """Forgets each module that has changed, and whatever imported it."""
    stale = {name for name, loader in _loaded.items() if loader.definition != _definition(name)}
    if not stale:
        return
    dependencies = _dependencies()
    while more := {name for name, used in dependencies.items() if used & stale} - stale:
        stale |= more
    for name in stale:
        _forget(name)


def _forget(name: str) -> None:
    _loaded.pop(name, None)
    module = sys.modules.pop(name, None)
    if type(module) is not _Module:
        return
    vars(module)[_RETIRED] = True
    package, _, last = name.rpartition(".")
    if vars(sys.modules.get(package, module)).get(last) is module:
        delattr(sys.modules.get(package, module), last)
    if linecache := sys.modules.get("linecache"):
        linecache.cache.pop(_filename(name), None)


def setup_imports(namespace: "dict[str, Any]", setup: list[_ast.stmt]) -> "list[ModuleType]":
    """The modules that a setup section has just used."""
    names = _imported_names(setup, "") | _held_names(namespace)
    return [module for name in names if type(module := sys.modules.get(name)) is _Module]


def outdated(modules: "list[ModuleType]") -> bool:
    return any(_RETIRED in vars(module) for module in modules)
