"""Queries that are built by formatting an argument into them.

An argument is followed only through what surely keeps its text, so any other call counts as
quoting it.
"""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plcpy._tools.check import calls
from plcpy._tools.check.body import Body, Comprehension, Finding

_KEEP_TEXT = set(
    "strip lstrip rstrip lower upper title capitalize casefold split splitlines removeprefix "
    "removesuffix str repr sorted list tuple dedent".split()
)
_PERCENT = re.compile(r"%(?:\([^)]*\))?[-#0 +]*\d*(?:\.\d+)?([a-zA-Z%])")


class _Flow(NamedTuple):
    argument: str
    is_formatted: bool  # it has been joined to other text


def findings(body: Body) -> Iterator[Finding]:
    for call in {*(call for _, call in calls.of_plpy(body)), *calls.of_dbapi(body)}:
        flow = _Tracer(body).trace(call.args[0])
        if flow and flow.is_formatted:
            message = f"argument {flow.argument} is formatted into a query; pass it as a parameter"
            yield Finding(call.lineno, "warning", f"{message}, or quote it")


class _Tracer:
    def __init__(self, body: Body) -> None:
        self._body = body
        self._variables: dict[tuple[ast.AST, str], _Flow | None] = {}

    def trace(self, node: ast.AST | None) -> _Flow | None:
        match node:
            case ast.Name():
                return self._variable(node)
            case ast.Subscript(value=ast.Name(id="args") as name, slice=ast.Constant(value=int(i))):
                inputs = [] if self._body.bindings(name) else self._body.function.inputs[i : i + 1]
                return _Flow(f"args[{i}]", False) if inputs and inputs[0].is_free_text else None
            case ast.Subscript(value=value) | ast.Starred(value=value):
                return self.trace(value)
            case ast.FormattedValue(value=value, format_spec=None):
                return self.trace(value)
            case ast.JoinedStr(values=[only]):
                return self.trace(only)
            case ast.JoinedStr(values=values):
                return self._formatted(values)
            case ast.BinOp(left=left, op=ast.Add(), right=right):
                return self._formatted([left, right])
            case ast.BinOp(left=left, op=ast.Mod(), right=right):
                return self.trace(left) or self._formatted(self._as_text(left, right))
            case ast.IfExp(body=first, orelse=second):
                return self._any([first, second])
            case (
                ast.List(elts=items)
                | ast.Tuple(elts=items)
                | ast.Dict(values=items)
                | ast.BoolOp(op=ast.Or(), values=items)
            ):
                return self._any(items)
            case ast.ListComp(elt=item) | ast.GeneratorExp(elt=item):
                return self.trace(item)
            case ast.Call():
                return self._call(node)
        return None

    def _any(self, nodes: Iterable[ast.AST | None]) -> _Flow | None:
        flows = [flow for node in nodes if (flow := self.trace(node))]
        return max(flows, key=lambda flow: flow.is_formatted, default=None)

    def _formatted(self, nodes: Iterable[ast.AST | None]) -> _Flow | None:
        flow = self._any(nodes)
        return flow and _Flow(flow.argument, True)

    def _as_text(self, template: ast.expr, values: ast.expr) -> list[ast.expr]:
        """The values that `%` does not format as numbers."""
        items = values.elts if isinstance(values, ast.Tuple) else [values]
        kinds = [kind for kind in _PERCENT.findall(self._body.text(template) or "") if kind != "%"]
        if len(kinds) != len(items):
            return items
        return [item for item, kind in zip(items, kinds, strict=True) if kind in "sra"]

    def _call(self, call: ast.Call) -> _Flow | None:
        match call.func:
            case ast.Attribute(attr="format" | "join", value=text):
                # The same methods of an SQL object quote what they are given.
                if self._body.text(text) is None and not self.trace(text):
                    return None
                return self._formatted([text, *call.args, *(each.value for each in call.keywords)])
            case ast.Attribute(attr="dedent") | ast.Name() if _name(call) in _KEEP_TEXT:
                return self._any(call.args[:1])
            case ast.Attribute(attr=name, value=value) if name in _KEEP_TEXT:
                return self.trace(value)
        return None

    def _variable(self, name: ast.Name) -> _Flow | None:
        body = self._body
        key = body.home(name, name.id), name.id
        if key in self._variables:
            return self._variables[key]
        self._variables[key] = None
        if self._is_tested(name) or self._is_altered(name):
            return None
        argument = body.argument(name)
        flow = _Flow(f'"{name.id}"', False) if argument and argument.is_free_text else None
        for binding in sorted(body.bindings(name), key=lambda node: getattr(node, "lineno", 0)):
            self._variables[key] = flow
            parent = body.parent[binding]
            if isinstance(parent, ast.AugAssign):
                flow = self._formatted([parent.value]) or flow
            elif isinstance(parent, ast.For | ast.comprehension):
                flow = self.trace(parent.iter)
            elif getattr(binding, "lineno", 0) <= name.lineno:
                value = body.assigned(binding)
                flow = self.trace(value) or (flow if self._is_default(binding, value) else None)
        self._variables[key] = flow
        return flow

    def _is_default(self, binding: ast.AST, value: ast.expr | None) -> bool:
        """Whether an assignment gives a constant, and only under some condition."""
        statement = self._body.parent[binding]
        return isinstance(value, ast.Constant) and type(self._body.parent[statement]) is ast.If

    def _is_altered(self, name: ast.Name) -> bool:
        """Whether it may be quoted in place, or before the call of a helper that reads it."""
        body = self._body
        parents = (body.parent[read] for read in body.reads[name.id])
        if any(isinstance(up, ast.Subscript) and isinstance(up.ctx, ast.Store) for up in parents):
            return True
        scope = body.scope(name)
        return any(
            getattr(binding, "lineno", 0) > name.lineno and body.scope(binding) is not scope
            for binding in body.bindings(name)
        )

    def _is_tested(self, name: ast.Name) -> bool:
        """Whether a condition looks at the variable's text, and so may be what makes it safe."""
        return any(self._is_test(read) for read in self._body.reads[name.id])

    def _is_test(self, read: ast.Name) -> bool:
        examined = False
        for above, child in self._body.path(read):
            match above:
                case ast.Compare(ops=[ast.In() | ast.NotIn()]) | ast.Call():
                    examined = True
                case ast.Compare(comparators=[ast.Constant(value=str(text))]) if text:
                    examined = True
                case ast.Match():
                    return child is above.subject
                case ast.If() | ast.IfExp() | ast.Assert():
                    return examined and child is above.test
                case ast.Expr(value=ast.Call() as call):
                    return bool(re.search("valid|check|verify|assert|ensure", _name(call)))
                case ast.stmt():
                    break
            examined = examined or isinstance(above, Comprehension)
        return False


def _name(call: ast.Call) -> str:
    return str(getattr(call.func, "attr", None) or getattr(call.func, "id", ""))
