"""Arguments that do not work as they would in PL/pgSQL, or in a plain Python function."""

import ast
import builtins
from collections.abc import Iterator

from plcpy._tools.check.body import Body, Finding


def findings(body: Body) -> Iterator[Finding]:
    yield from _unreturned(body)
    yield from _hiding(body)


def _unreturned(body: Body) -> Iterator[Finding]:
    gives_result = any(_gives_result(node) and not body.helper(node) for node in body.nodes)
    for argument in body.function.arguments:
        if argument.mode not in "obt":
            continue
        reads = [
            each for each in body.reads[argument.name] if body.home(each, each.id) is body.root
        ]
        if gives_result and (reads or body.words & {"locals", "vars", "globals", "eval"}):
            continue
        lines = [
            binding.lineno
            for binding in body.top_bindings(argument.name)
            if isinstance(binding, ast.Name) and _is_assignment(body, binding)
        ]
        if lines:
            message = f'OUT parameter "{argument.name}" is assigned but never returned'
            yield Finding(min(lines), "warning", message)


def _gives_result(node: ast.AST) -> bool:
    if isinstance(node, ast.Return):
        return node.value is not None and getattr(node.value, "value", True) is not None
    return isinstance(node, ast.Yield | ast.YieldFrom)


def _is_assignment(body: Body, binding: ast.Name) -> bool:
    statement = next(above for above, _ in body.path(binding) if isinstance(above, ast.stmt))
    is_walrus = isinstance(body.parent[binding], ast.NamedExpr)
    return isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign) and not is_walrus


def _hiding(body: Body) -> Iterator[Finding]:
    for name in {argument.name for argument in body.function.inputs} & vars(builtins).keys():
        if body.top_bindings(name) and not all(map(body.assigned, body.top_bindings(name))):
            continue
        for read in body.reads[name]:
            if body.helper(read) and body.argument(read) and _needs_the_builtin(body, read):
                message = f'argument "{name}" hides the built-in of that name from this helper'
                yield Finding(read.lineno, "warning", message)


def _needs_the_builtin(body: Body, read: ast.Name) -> bool:
    """Whether the name is used as no value from SQL could be."""
    node: ast.AST = read
    if isinstance(body.parent[node], ast.Tuple):
        node = body.parent[node]
    match body.parent[node]:
        case ast.Call(func=function) if function is read:
            return True
        case ast.Call(func=ast.Name(id="isinstance" | "issubclass"), args=[_, kind]):
            return kind is node
        case ast.Call(func=ast.Name(id="map" | "filter"), args=[first, *_]):
            return first is read
        case ast.keyword(arg="key") as keyword:
            called = getattr(body.parent[keyword], "func", None)
            name = getattr(called, "id", None) or getattr(called, "attr", None)
            return name in ("sorted", "sort", "min", "max")
    return False
