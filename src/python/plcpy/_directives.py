"""The `# plcpy: ...` comments of a body."""

import _ast

from plcpy._source import FILENAME, lines_of, walk

_KNOWN = "native, numpy, batch=N and body"


class Directives:
    native = False
    numpy = False
    batch = 0
    setup_length: int | None = None  # how many statements stand before `# plcpy: body`

    def __init__(self, source: str, tree: _ast.Module, is_window: bool) -> None:
        for line, text in find(source, tree):
            words = [word.strip() for word in text.split(",")]
            if words == ["body"]:
                problem = self._split(tree, line)
            else:
                problems = (self._set(word, tree, line, is_window) for word in words)
                problem = next(filter(None, problems), None)
            if problem:
                raise SyntaxError(problem, (FILENAME, line, 1, None))

    def _split(self, tree: _ast.Module, line: int) -> str | None:
        if self.setup_length is not None:
            return "directive 'body' is given twice"
        setup = [statement for statement in tree.body if _first_line(statement) < line]
        if setup and (setup[-1].end_lineno or 0) > line:
            return "directive 'body' must stand between two top-level statements"
        self.setup_length = len(setup)
        return None

    def _set(self, word: str, tree: _ast.Module, line: int, is_window: bool) -> str | None:
        name, equals, value = (part.strip() for part in word.partition("="))
        if word == "body":
            return "directive 'body' must have a line of its own"
        if word not in ("native", "numpy") and name != "batch":
            return f"unknown directive {word!r}; the known ones are {_KNOWN}"
        if tree.body and _first_line(tree.body[0]) < line:
            return f"directive {name!r} must stand before any code"
        if name != "batch":
            setattr(self, name, True)
        elif not (equals and value.isascii() and value.isdigit() and 0 < int(value[:20]) < 2**31):
            return "directive 'batch' needs a positive number of rows, as in batch=1000"
        elif not is_window:
            return "directive 'batch' is only for WINDOW functions"
        else:
            self.batch = int(value)
        return None


def _first_line(statement: _ast.stmt) -> int:
    return min(node.lineno for node in [statement, *getattr(statement, "decorator_list", ())])


def find(source: str, tree: _ast.Module) -> list[tuple[int, str]]:
    """Each directive's line in the tree, and what follows its `plcpy:`."""
    found = []
    for number, line in enumerate(lines_of(source), 2):
        before, hash_sign, comment = line.partition("#")
        name, colon, text = comment.partition(":")
        if hash_sign and colon and not before.strip() and name.strip() == "plcpy":
            found.append((number, text))
    if not found:
        return found
    strings = [
        range(node.lineno + 1, (node.end_lineno or 0) + 1)
        for node in walk(tree.body)
        if isinstance(node, (_ast.Constant, _ast.JoinedStr))
    ]
    return [(line, text) for line, text in found if not any(line in span for span in strings)]
