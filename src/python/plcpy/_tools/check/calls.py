"""The calls that hand SQL to the server."""

import ast
from collections.abc import Iterator

from plcpy._tools.check.body import Body

_TAKE_SQL = {"execute", "executemany", "cursor", "prepare", "columns", "arrow"}


def of_plpy(body: Body) -> Iterator[tuple[str, ast.Call]]:
    """Each call of a function of plpy that takes a query, with that function's name."""
    for node in body.nodes:
        if isinstance(node, ast.Call) and node.args:
            module, _, name = _meaning(body, node.func).partition(".")
            if module == "plpy" and name in _TAKE_SQL:
                yield name, node


def of_dbapi(body: Body) -> Iterator[ast.Call]:
    """Each call that looks like a DB-API cursor's, in text that uses plcpy's driver."""
    if "plcpy" in body.function.source and "connect" in body.words:
        for node in body.nodes:
            match node:
                case ast.Call(func=ast.Attribute(attr="execute" | "executemany"), args=[_, *_]):
                    yield node


def _meaning(body: Body, node: ast.expr) -> str:
    """The dotted name that an expression surely stands for, or nothing."""
    if isinstance(node, ast.Attribute):
        return f"{_meaning(body, node.value)}.{node.attr}"
    if not isinstance(node, ast.Name) or body.argument(node):
        return ""
    meanings = {_imported(body, binding) for binding in body.bindings(node)} or {node.id}
    return meanings.pop() if len(meanings) == 1 else ""


def _imported(body: Body, binding: ast.AST) -> str:
    if not isinstance(binding, ast.alias):
        return ""
    statement = body.parent[binding]
    prefix = f"{statement.module}." if isinstance(statement, ast.ImportFrom) else ""
    return prefix + binding.name
