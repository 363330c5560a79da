"""A body as it is saved in the catalog, parsed. Only built-in modules are imported, for speed.

The tree's lines are one higher than the body's, as PL/Python's are: it puts a `def` first.
"""

import _ast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from types import CodeType

FILENAME = "<string>"
ORIGIN = "plcpy origin"


def lines_of(source: str) -> list[str]:
    if source.lstrip().startswith("\ufeff"):
        source = source.replace("\ufeff", "", 1)
    return source.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def parse(source: str) -> _ast.Module:
    """Raises SyntaxError, with the tree's line numbers."""
    errors = []
    for lines in _readings(lines_of(source)):
        try:
            return _parse_lines(lines)
        except SyntaxError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.lineno or 0)


def _is_code(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")


def _indent(line: str) -> str:
    return line[: len(line) - len(line.lstrip(" \t"))]


def _readings(lines: list[str]) -> "Iterator[list[str]]":
    """Code straight after the opening quote has lost its indentation, so each is tried."""
    yield lines
    if _is_code(lines[0]):
        indents = {"", *(_indent(line) for line in lines[1:] if _is_code(line))}
        for indent in sorted(indents - {_indent(lines[0])}, key=lambda text: (len(text), text))[:8]:
            yield [indent + lines[0].lstrip(" \t"), *lines[1:]]


def _parse_lines(lines: list[str]) -> _ast.Module:
    """An indented body is parsed as a block, so that no string in it changes."""
    indented = bool(_indent(next(filter(_is_code, lines), "").lstrip("\f")))
    text = "\n".join(["if 1:" if indented else "", *lines, ""])
    tree = compile(text, FILENAME, "exec", _ast.PyCF_ONLY_AST, dont_inherit=True)
    assert isinstance(tree, _ast.Module)
    if indented:
        block, *rest = tree.body
        assert isinstance(block, _ast.If)
        if outside := block.orelse or rest:
            message = "unindent does not match any outer indentation level"
            raise IndentationError(message, (FILENAME, outside[0].lineno, 1, None))
        tree.body = block.body
    return tree


def walk(nodes: "Iterable[_ast.AST]") -> "Iterator[_ast.AST]":
    pending = list(nodes)
    while pending:
        node = pending.pop()
        yield node
        for name in node._fields:
            value = getattr(node, name, None)
            children = value if isinstance(value, list) else [value]
            pending += (child for child in children if isinstance(child, _ast.AST))


def for_the_user(error: SyntaxError, source: str) -> SyntaxError:
    """The same error with the body's line numbers, and with the line for the report to show."""
    import re

    lines = lines_of(source)
    number = min(max((error.lineno or 0) - 1, 1), len(lines))
    message = re.sub(r"(?<=line )\d+", lambda found: str(int(found[0]) - 1), error.msg)
    result = type(error)(message, (FILENAME, number, None, lines[number - 1]))
    vars(result)["body_line"] = lines[number - 1].strip()
    return result


def with_origin(code: "CodeType", label: str, source: str, offset: int) -> "CodeType":
    """Lets a traceback find the source from any frame, for as long as the code exists."""
    origin = (ORIGIN, label, source, offset)

    def mark(code: "CodeType") -> "CodeType":
        constants = [mark(each) if type(each) is type(code) else each for each in code.co_consts]
        # The first constant is taken for a docstring only if it is a str.
        return code.replace(co_consts=(*constants, origin))

    return mark(code)
