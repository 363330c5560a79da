"""A body as it is saved in the catalog, parsed. Only built-in modules are imported, for speed."""

import _ast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

FILENAME = "<string>"  # in a syntax error, as in PL/Python


def lines_of(source: str) -> list[str]:
    if source.lstrip().startswith("\ufeff"):
        source = source.replace("\ufeff", "", 1)
    return source.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def parse(source: str, filename: str = FILENAME) -> _ast.Module:
    """Line 1 is the line of the opening quote. Raises SyntaxError."""
    errors = []
    for lines in _readings(lines_of(source)):
        try:
            return _parse_lines(lines, filename)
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


def _parse_lines(lines: list[str], filename: str) -> _ast.Module:
    """An indented body is parsed as a block, so that no string in it changes."""
    if not _indent(next(filter(_is_code, lines), "").lstrip("\f")):
        return _parse_text(lines, filename)
    if not _is_code(lines[0]):
        return _parse_block(lines[1:], filename)
    try:
        tree = _parse_block(lines, filename)
    except SyntaxError as error:
        raise _one_line_up(error) from None
    for node in walk(tree.body):
        for field in ("lineno", "end_lineno"):
            if number := getattr(node, field, None):
                setattr(node, field, number - 1)
    return tree


def _parse_text(lines: list[str], filename: str) -> _ast.Module:
    tree = compile("\n".join([*lines, ""]), filename, "exec", _ast.PyCF_ONLY_AST, dont_inherit=True)
    assert isinstance(tree, _ast.Module)
    return tree


def _parse_block(lines: list[str], filename: str) -> _ast.Module:
    """The first of these lines is numbered 2."""
    tree = _parse_text(["if 1:", *lines], filename)
    block, *rest = tree.body
    assert isinstance(block, _ast.If)
    if outside := block.orelse or rest:
        message = "unindent does not match any outer indentation level"
        raise IndentationError(message, (filename, outside[0].lineno, 1, None))
    tree.body = block.body
    return tree


def _one_line_up(error: SyntaxError) -> SyntaxError:
    import re

    message = re.sub(r"(?<=line )\d+", lambda found: str(int(found[0]) - 1), error.msg)
    return type(error)(message, (error.filename, (error.lineno or 1) - 1, None, None))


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
    """The same error, with the line for the report to show."""
    lines = lines_of(source)
    number = min(max(error.lineno or 0, 1), len(lines))
    result = type(error)(error.msg, (FILENAME, number, None, lines[number - 1]))
    vars(result)["body_line"] = lines[number - 1].strip()
    return result
