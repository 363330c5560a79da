"""Imports that are not found. Nothing is imported, and no finder of a third party is called."""

import ast
import re
import sys
from collections.abc import Iterator
from importlib.machinery import BuiltinImporter, FrozenImporter, ModuleSpec, PathFinder

import _plcpy
from plcpy._tools.check import guards
from plcpy._tools.check.body import Body, Finding, Tree

# Code that may change where modules are found, or make some.
_MEDDLES = re.compile(
    r"\bsys\.(path|modules)\b|\bfrom\s+sys\s+import\b.*\b(path|modules)\b|\bimport\s+sys\s+as\b"
    r"|\b(meta_path|path_hooks|addsitedir|__path__|activate_this|declare_namespace)\b"
)
# The homes of finders that give no top-level module beyond those that _exists() looks for.
_PLAIN_FINDERS = re.compile(
    r"(_frozen_importlib|plcpy|_virtualenv|_distutils_hack|pkg_resources|setuptools"
    r"|importlib_metadata|(.*\.)?six\b)"
)


def findings(body: Body) -> Iterator[Finding]:
    imports = [node for node in body.nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    if _meddles(body, imports):
        return
    for node in imports:
        if guards.is_caught(body, node, guards.import_error) or guards.is_conditional(body, node):
            continue
        for module in _modules(body, node):
            if not _exists(module):
                yield Finding(node.lineno, "error", f'module "{module}" is not found')
            elif isinstance(node, ast.ImportFrom):
                for name in _absent(module, [alias.name for alias in node.names]):
                    yield Finding(node.lineno, "error", f'module "{module}" has no name "{name}"')


def _meddles(body: Body, imports: list[ast.Import | ast.ImportFrom]) -> bool:
    if body.function.settings.keys() & {"plcpy.venv", "plcpy.python_path", "plcpy.on_init"}:
        return True
    tops = {module.partition(".")[0] for node in imports for module in _modules(body, node)}
    stored = _plcpy.stored_modules()
    sources = [source for name, source in stored.items() if name.partition(".")[0] in tops]
    return any(map(_MEDDLES.search, [body.function.source, *sources]))


def _modules(body: Body, node: ast.Import | ast.ImportFrom) -> list[str]:
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not node.level:
        return [node.module or ""]
    parts = body.function.name.split(".") + ["__init__"] * _is_stored_package(body.function.name)
    package = parts[: -node.level] if body.function.is_module else []
    return [".".join(filter(None, [*package, node.module]))] if package else []


def _is_stored_package(name: str) -> bool:
    return any(other.startswith(f"{name}.") for other in _plcpy.stored_modules())


def _is_stored(name: str) -> bool:
    return name in _plcpy.stored_modules() or _is_stored_package(name)


def _absent(module: str, names: list[str]) -> list[str]:
    """Those of the names that a stored module surely lacks."""
    if not _is_stored(module):
        return []
    try:
        tree = Tree(_plcpy.stored_modules().get(module, ""))
    except (SyntaxError, MemoryError, UnicodeError):
        return []
    if tree.has_hidden_bindings or tree.top_bindings("__getattr__"):
        return []
    plain = (name for name in names if name not in ("*", "plpy") and not name.startswith("__"))
    return [name for name in plain if not (tree.top_bindings(name) or _exists(f"{module}.{name}"))]


def _exists(name: str) -> bool:
    """True also where only running a module would tell."""
    top, *rest = name.split(".")
    if name in sys.modules or _is_stored(name):
        return True
    if _is_stored(top):
        return False
    if top == "plcpy":
        return _is_embedded(name)
    if top in sys.modules and not rest:
        return True
    spec = BuiltinImporter.find_spec(top) or PathFinder.find_spec(top)
    if not spec:
        return top in sys.modules or bool(FrozenImporter.find_spec(top)) or _may_be_supplied(top)
    for part in rest:
        if spec.submodule_search_locations is None:
            return True
        # Given the whole name, the finder would look for the parent in sys.modules.
        inner = PathFinder.find_spec(part, list(spec.submodule_search_locations))
        if not inner:
            return _may_make(spec, part)
        spec = inner
    return True


def _is_embedded(name: str) -> bool:
    try:
        _plcpy.embedded_is_package(name)
    except KeyError:
        return name.startswith("plcpy._")  # some of release 1.0's names are only aliases
    return True


def _may_make(package: ModuleSpec, name: str) -> bool:
    """Whether the package's own code may supply a submodule that has no file."""
    if package.origin is None:
        return False
    try:
        with open(package.origin, encoding="latin-1") as file:
            source = file.read()
    except OSError:
        return True
    mentions = re.search(rf"\b{re.escape(name)}\b", source)
    return bool(mentions or _MEDDLES.search(source)) or not package.origin.endswith(".py")


def _may_be_supplied(top: str) -> bool:
    for finder in sys.meta_path:
        home = (finder if isinstance(finder, type) else type(finder)).__module__
        if home.startswith("__editable__") and home in sys.modules:
            mapping = vars(sys.modules[home]).get("MAPPING", [top])
            if any(name.partition(".")[0] == top for name in mapping):
                return True
        elif not _PLAIN_FINDERS.match(home) or (home, top) == ("_distutils_hack", "distutils"):
            return True
    return False
