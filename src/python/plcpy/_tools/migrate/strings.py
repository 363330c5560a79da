"""The string literals that lose PL/Python's tabs, less those for which that cannot matter.

This is an allow-list. A changed literal is harmless only if nothing can read it, or if each path
from it is understood and ends as the text of a query that means the same with and without the tabs.
"""

import ast
import builtins
import re
from collections.abc import Iterator
from itertools import product
from math import prod
from string import Formatter
from typing import TypeAlias

from plcpy._tools.migrate.sql import ANYTHING, ONE_VALUE, same_query
from plcpy._tools.migrate.tree import READS_VARIABLES, Body, Definition

Literal: TypeAlias = ast.Constant | ast.JoinedStr
# A text under PL/Python, and under plcpy.
_Texts: TypeAlias = tuple[str, str]

_QUERY_CALLS = ("execute", "prepare", "cursor")
_QUOTING_CALLS = ("quote_literal", "quote_nullable", "quote_ident")
_READS_DOCSTRINGS = frozenset("__doc__ getdoc help doctest pydoc".split()) | READS_VARIABLES
# An SPIError has the text of its query.
_READS_QUERIES = frozenset(("query", "position", "spidata", "__dict__"))
_PERCENT_FIELD = re.compile(r"%(?:\(\w+\))?(.?)", re.DOTALL)
_MOST_TEXTS = 64


class _Unproven(Exception):
    pass


def changed_strings(body: Body, with_tabs: ast.AST, arguments: list[str]) -> list[Literal]:
    """`with_tabs` is the same code as PL/Python reads it."""
    old = dict(zip(_literals(body.tree), _literals(with_tabs), strict=True))
    paths = _Paths(body, old, arguments)
    changed = (node for node in old if _segments(node) != _segments(old[node]))
    return [node for node in changed if not paths.is_harmless(node)]


def _literals(node: ast.AST) -> Iterator[Literal]:
    """Each string and bytes literal. An f-string is one, followed by those in its fields."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.JoinedStr):
        yield node
        children = [child for child in children if not isinstance(child, ast.Constant)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
        yield node
    for child in children:
        yield from _literals(child)


def _segments(literal: Literal) -> list[str]:
    """The text before, between and after the fields of an f-string; any other has one segment."""
    segments = [""]
    for part in literal.values if isinstance(literal, ast.JoinedStr) else [literal]:
        if isinstance(part, ast.Constant):
            segments[-1] += part.value if isinstance(part.value, str) else repr(part.value)
        else:
            segments.append("")
    return segments


class _Paths:
    def __init__(self, body: Body, old: dict[Literal, Literal], arguments: list[str]) -> None:
        self._body = body
        self._old = old
        self._arguments = arguments
        attributes = [node for node in body.nodes if isinstance(node, ast.Attribute)]
        self._plpy_is_plain = (
            "plpy" not in arguments
            and all(_is_plain_import(body, node) for node in body.bindings["plpy"])
            and all(_is_attribute_read(body.parent[node]) for node in body.reads["plpy"])
        )
        self._reads_queries = any(node.attr in _READS_QUERIES for node in attributes) or any(
            isinstance(node, ast.Constant) and node.value in _READS_QUERIES
            for node in body.nodes
            if isinstance(body.parent.get(node), ast.Call)
        )

    def is_harmless(self, literal: Literal) -> bool:
        statement = self._body.parent[literal]
        if isinstance(statement, ast.Expr):
            owner = self._body.parent[statement]
            is_docstring = isinstance(owner, Definition) and owner.body[0] is statement
            return not is_docstring or self._hides_docstring(owner)
        try:
            return self._only_queried(literal, frozenset())
        except _Unproven:
            return False

    def _hides_docstring(self, owner: ast.AST) -> bool:
        """True for a helper that no other code gets hold of, and for the methods of one."""
        body = self._body
        if not isinstance(owner, Definition):
            return True
        if owner.decorator_list or not body.words.isdisjoint(_READS_DOCSTRINGS):
            return False
        if isinstance(owner, ast.ClassDef):
            bases = [getattr(base, "id", "") for base in owner.bases]
            if owner.keywords or not all(hasattr(builtins, base) for base in bases):
                return False
        only_called = all(
            getattr(body.parent[use], "func", None) is use
            or isinstance(body.parent[use], ast.ExceptHandler)
            for use in body.reads[owner.name]
        )
        outer = body.scope(owner)
        return only_called and (not isinstance(outer, ast.ClassDef) or self._hides_docstring(outer))

    def _only_queried(self, node: ast.expr, seen: frozenset[str]) -> bool:
        """Follows a value forwards, to every place that it reaches."""
        user = self._body.parent[node]
        if (
            isinstance(user, ast.Call)
            and self._calls(user, _QUERY_CALLS)
            and user.args[:1] == [node]
        ):
            return not self._reads_queries and all(same_query(*t) for t in self._texts(node))
        if isinstance(user, ast.Assign | ast.AnnAssign) and user.value is node:
            name = _assigned_name(user)
            if name is None or name in seen or self._values_of(name) is None:
                return False
            self._texts(node)  # Putting it together must not go differently, even if it is unused.
            return all(self._only_queried(use, seen | {name}) for use in self._body.reads[name])
        if isinstance(user, ast.Attribute | ast.Tuple | ast.keyword | ast.FormattedValue):
            user = self._body.parent[user]
        return (
            isinstance(user, ast.expr) and node in _parts(user) and self._only_queried(user, seen)
        )

    def _calls(self, call: ast.Call, names: tuple[str, ...]) -> bool:
        match call.func:
            case ast.Attribute(value=ast.Name(id="plpy"), attr=name):
                return name in names and self._plpy_is_plain
        return False

    def _values_of(self, name: str) -> list[ast.expr] | None:
        """All that is assigned to a local variable, or None if that may not be the whole story."""
        body = self._body
        if name in self._arguments or not body.words.isdisjoint(READS_VARIABLES):
            return None
        values, scopes = [], set()
        for binding in body.bindings[name]:
            match body.parent[binding]:
                case (
                    ast.Assign(value=value) | ast.AnnAssign(value=ast.expr() as value) as statement
                ):
                    if _assigned_name(statement) != name:
                        return None
                    values.append(value)
                    scopes.add(body.scope(statement))
                case ast.AugAssign(op=ast.Add()):
                    pass
                case _:
                    return None
        if not values or any(isinstance(scope, ast.ClassDef) for scope in scopes):
            return None
        is_local = all(not scopes.isdisjoint(body.ancestors(use)) for use in body.reads[name])
        return values if is_local else None

    def _texts(self, node: ast.expr, seen: frozenset[str] = frozenset()) -> list[_Texts]:
        """Follows a value backwards, to every text that it can have."""
        match node:
            case ast.Constant(value=bytes()):
                raise _Unproven
            case ast.Constant(value=str(text)):
                return [(_segments(self._old[node])[0], text)]
            case ast.Constant(value=int()):
                return [(ONE_VALUE, ONE_VALUE)]
            case ast.Call() if self._calls(node, _QUOTING_CALLS):
                return [(ONE_VALUE, ONE_VALUE)]
            case ast.Name(id=name) if values := self._values_of(name):
                if name in seen:
                    raise _Unproven
                grows = len(values) < len(self._body.bindings[name])
                tail = ANYTHING if grows else ""
                found = (texts for value in values for texts in self._texts(value, seen | {name}))
                return [(old + tail, new + tail) for old, new in found]
        parts = _parts(node)
        if not parts and not isinstance(node, ast.JoinedStr):
            return [(ANYTHING, ANYTHING)]
        choices = [self._texts(part, seen) for part in parts]
        if prod(map(len, choices)) > _MOST_TEXTS:
            raise _Unproven
        before = self._old[node] if isinstance(node, ast.JoinedStr) else node
        return [
            (_join(before, [old for old, _ in choice]), _join(node, [new for _, new in choice]))
            for choice in product(*choices)
        ]


def _is_plain_import(body: Body, binding: ast.AST) -> bool:
    is_import = isinstance(body.parent[binding], ast.Import)
    return is_import and isinstance(binding, ast.alias) and binding.asname is None


def _is_attribute_read(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load)


def _assigned_name(statement: ast.AST) -> str | None:
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return name
    return None


def _is_plain_field(part: ast.expr) -> bool:
    return isinstance(part, ast.FormattedValue) and part.conversion == -1 and not part.format_spec


def _parts(node: ast.expr) -> list[ast.expr]:
    """The operands of an expression that _join() can work out; any other has none."""
    match node:
        case ast.JoinedStr(values=values):
            fields = [part for part in values if isinstance(part, ast.FormattedValue)]
            return [field.value for field in fields if _is_plain_field(field)]
        case ast.BinOp(left=template, op=ast.Mod(), right=ast.Tuple(elts=values)):
            return [template, *values]
        case ast.BinOp(left=left, op=ast.Add() | ast.Mod(), right=right):
            return [left, right]
        case ast.Call(func=ast.Attribute(value=template, attr="format")):
            return [template, *node.args, *(keyword.value for keyword in node.keywords)]
        case ast.Call(func=ast.Attribute(value=text, attr="strip"), args=[], keywords=[]):
            return [text]
    return []


def _join(node: ast.expr, parts: list[str]) -> str:
    match node:
        case ast.JoinedStr():
            values, (text, *segments) = iter(parts), _segments(node)
            fields = [part for part in node.values if isinstance(part, ast.FormattedValue)]
            for field, segment in zip(fields, segments, strict=True):
                text += (next(values) if _is_plain_field(field) else ANYTHING) + segment
            return text
        case ast.BinOp(op=ast.Add()):
            return "".join(parts)
        case ast.BinOp():
            return _percent(parts[0], parts[1:])
        case ast.Call(func=ast.Attribute(attr="format")):
            return _format(node, parts[0], parts[1:])
    return parts[0].strip()


def _is_known(template: str) -> bool:
    return ANYTHING not in template and ONE_VALUE not in template


def _percent(template: str, values: list[str]) -> str:
    kinds = [kind for kind in _PERCENT_FIELD.findall(template) if kind != "%"]
    if values == [ANYTHING]:  # perhaps a tuple or a mapping
        values = values * len(kinds)
    if not _is_known(template) or len(values) != len(kinds) or not {*kinds} <= {"s", "d"}:
        raise _Unproven
    fields = (
        value if kind == "s" else ONE_VALUE for kind, value in zip(kinds, values, strict=True)
    )
    return _PERCENT_FIELD.sub(lambda found: "%" if found[1] == "%" else next(fields), template)


def _format(call: ast.Call, template: str, values: list[str]) -> str:
    if not _is_known(template) or any(isinstance(argument, ast.Starred) for argument in call.args):
        raise _Unproven
    count = len(call.args)
    named = {k.arg or "": value for k, value in zip(call.keywords, values[count:], strict=True)}
    try:
        for _, name, spec, conversion in Formatter().parse(template):
            if spec or conversion or not re.fullmatch(r"\w*", name or ""):
                raise _Unproven
        return template.format(*values[:count], **named)
    except (LookupError, ValueError):
        raise _Unproven from None
