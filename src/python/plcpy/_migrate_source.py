"""What in the text of a plpython3u function may behave differently under plcpy."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from plcpy import _directives
from plcpy._compile import compile_function
from plcpy._source import lines_of, parse

_Literal: TypeAlias = ast.Constant | ast.JoinedStr

_QUERY_CALLS = {"execute", "prepare", "cursor"}
_SQL_COMMENT = r"--[^\n]*|/\*.*?\*/"
_SQL_PARTS = re.compile(
    rf"""{_SQL_COMMENT}
    | (?P<quoted> \b[eE]'(?:[^'\\]|\\.)*'? | '[^']*'? | "[^"]*"?
                | (?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?:(?P=tag)|\Z) )""",
    re.DOTALL | re.VERBOSE,
)
_SQL_STATEMENT = re.compile(
    r"""[\s(]*(?P<verb> select(?=\s.*\bfrom\b) | (?:insert|merge)(?=\s+into\b)
    | update(?=\s.*\bset\b) | delete(?=\s+from\b) | with(?=\s.*\bas\s*\()
    | (?:create|alter|drop)(?=(?:\s+\w+){0,3}\s+(?:table|view|index|schema|sequence)\b) )""",
    re.DOTALL | re.IGNORECASE | re.VERBOSE,
)


@dataclass
class Findings:
    """`error` says why the text does not compile, and each doubt why results may change."""

    uses_gd: bool
    error: str | None = None
    doubts: list[str] = field(default_factory=list)


def examine(source: str, is_window: bool) -> Findings:
    try:
        compile_function(source, "", "", 0, [], is_window)
    except SyntaxError as error:
        problem = f"line {error.lineno} does not compile: {error.msg}"
        return Findings(uses_gd=bool(re.search(r"\bGD\b", source)), error=problem)
    tree = parse(source)  # whose line numbers are one higher than the text's
    doubts = [
        f"the multi-line string at line {node.lineno - 1} no longer gains a tab on each line"
        for node in _changed_strings(source, tree)
    ]
    for line, _ in _directives.find(source, tree):
        doubts.append(f"the comment at line {line - 1} becomes a directive")
    if is_window:
        doubts.append("a WINDOW function is called with lists of values")
    return Findings(uses_gd=any(map(_names_gd, ast.walk(tree))), doubts=doubts)


def _names_gd(node: ast.AST) -> bool:
    """True for the name, and for the key in `globals()["GD"]`."""
    if isinstance(node, ast.Name):
        return node.id == "GD"
    return isinstance(node, ast.Constant) and node.value == "GD"


def _changed_strings(source: str, tree: ast.Module) -> Iterator[_Literal]:
    """Finds them by reading the text as PL/Python does, with a tab before each line."""
    try:
        indented = ast.parse("\n\t".join(["def f():", *lines_of(source)]))
    except SyntaxError:
        return  # It never ran, so it has no results to change.
    nodes = list(ast.walk(tree))
    unused = {node.value for node in nodes if isinstance(node, ast.Expr)}
    queries = {_query_of(node) for node in nodes if isinstance(node, ast.Call)}
    for before, after in zip(_literals(indented), _literals(tree), strict=True):
        text = _text(after)
        if text == _text(before) or after in unused:
            continue
        if (after in queries or _looks_like_sql(text)) and not _quotes_line_break(text):
            continue
        yield after


def _literals(node: ast.AST) -> Iterator[_Literal]:
    """Each string and bytes literal. An f-string is one, followed by those in its fields."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.JoinedStr):
        yield node
        children = [child for child in children if not isinstance(child, ast.Constant)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
        yield node
    for child in children:
        yield from _literals(child)


def _text(node: ast.expr) -> str:
    """The text of a literal, with a word in place of each field of an f-string."""
    if isinstance(node, ast.JoinedStr):
        return "".join(map(_text, node.values))
    if not isinstance(node, ast.Constant):
        return "field"
    return node.value.decode("latin-1") if isinstance(node.value, bytes) else str(node.value)


def _query_of(call: ast.Call) -> ast.expr | None:
    """Where the text begins in `plpy.execute(text % values)` and the like."""
    if not (call.args and isinstance(call.func, ast.Attribute) and call.func.attr in _QUERY_CALLS):
        return None
    query = call.args[0]
    while True:
        match query:
            case ast.BinOp(left=start) | ast.Call(func=ast.Attribute(value=start, attr="format")):
                query = start
            case _:
                return query


def _looks_like_sql(text: str) -> bool:
    """A sentence may begin with the same words as a statement, but has one capital."""
    statement = _SQL_STATEMENT.match(re.sub(_SQL_COMMENT, " ", text, flags=re.DOTALL))
    return statement is not None and not statement["verb"].istitle()


def _quotes_line_break(sql: str) -> bool:
    """Inside quotes, a tab is data even to SQL."""
    return any("\n" in (part["quoted"] or "") for part in _SQL_PARTS.finditer(sql))
