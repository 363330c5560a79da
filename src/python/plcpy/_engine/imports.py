"""Which modules a piece of code has imported. Python itself keeps no record of that."""

import _ast
import sys

from plcpy._engine.source import walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from types import ModuleType
    from typing import Any

Module = type(sys)
_Function = type(walk)


def named_in(nodes: "Iterable[_ast.AST]", package: str) -> set[str]:
    """Every module that the nodes may import, with the packages that hold it."""
    names = []
    for node in nodes:
        if isinstance(node, _ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, _ast.ImportFrom):
            parent = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = ".".join(filter(None, (parent, node.module)))
            names += [f"{base}.{alias.name}" for alias in node.names]
        elif isinstance(node, _ast.Call) and node.args:
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            name = getattr(node.args[0], "value", None)
            if called in ("import_module", "__import__") and isinstance(name, str):
                names.append(name)
    return {name.rsplit(".", cut)[0] for name in names for cut in range(name.count(".") + 1)}


def held_in(namespace: "dict[str, Any]") -> set[str]:
    """The modules that a namespace holds, or holds a function or class of."""
    names = set()
    for key, value in list(namespace.items()):
        kind = type(value)
        if kind is Module:
            # Importing a submodule puts it in its package, which need not use it.
            if (name := vars(value).get("__name__")) != f"{namespace.get('__name__')}.{key}":
                names.add(name)
        elif kind is _Function or issubclass(kind, type):
            names.add(getattr(value, "__module__", None))
    return {name for name in names if isinstance(name, str)}


class File:
    """A module on disk. It is parsed only if it may matter, since there can be thousands."""

    def __init__(self, module: "ModuleType") -> None:
        namespace = vars(module)
        self._package = str(namespace.get("__package__") or "")
        self._names: set[str] | None = None
        try:
            is_source = namespace["__file__"].endswith(".py")
            self._text = namespace["__loader__"].get_data(module.__file__) if is_source else b""
        except (AttributeError, KeyError, OSError):
            self._text = b""

    def imports_any(self, names: set[str]) -> bool:
        if self._names is None:
            tops = {name.partition(".")[0] for name in names}
            if self._package.partition(".")[0] not in tops and not any(map(self._mentions, tops)):
                return False
            self._names = self._parse()
        return not self._names.isdisjoint(names)

    def _mentions(self, top: str) -> bool:
        word = top.encode()
        return word in self._text and any(
            word in line and b"import" in line for line in self._text.splitlines()
        )

    def _parse(self) -> set[str]:
        """An import inside a function finds the new version by itself, so it does not count."""
        try:
            tree: Any = compile(self._text, "", "exec", _ast.PyCF_ONLY_AST, dont_inherit=True)
        except (SyntaxError, ValueError):
            return set()
        for node in walk(tree.body):
            if isinstance(node, _ast.FunctionDef | _ast.AsyncFunctionDef):
                node.body = []
        return named_in(walk(tree.body), self._package)
