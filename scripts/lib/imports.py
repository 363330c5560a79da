"""Which modules a Python file imports, and the circles that imports make."""

import ast
from collections.abc import Container, Iterator, Mapping
from importlib.util import resolve_name


def module_name(path: str) -> str:
    """Of a file that is named relative to a directory on sys.path."""
    return path.rpartition(".")[0].removesuffix("/__init__").replace("/", ".")


def imported_by(path: str, text: str, modules: Container[str]) -> Iterator[tuple[int, str]]:
    """The line and module of each import, even one in a function or under TYPE_CHECKING.

    `from a import b` imports a.b if that is one of `modules`, and otherwise a.
    """
    package = path.rpartition("/")[0].replace("/", ".")
    for node in ast.walk(ast.parse(text, path)):
        match node:
            case ast.Import():
                yield from ((node.lineno, alias.name) for alias in node.names)
            case ast.ImportFrom():
                base = resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{base}.{alias.name}" for alias in node.names)
                for name in dict.fromkeys(name if name in modules else base for name in names):
                    yield node.lineno, name
            case ast.Call(
                func=ast.Name(id=called) | ast.Attribute(attr=called),
                args=[ast.Constant(value=str(name)), *_],
            ) if called in ("import_module", "__import__"):
                yield node.lineno, resolve_name(name, package)


def circles(graph: Mapping[str, set[str]]) -> Iterator[list[str]]:
    """Paths that end where they began: at least one for each knot of the graph."""
    done: set[str] = set()

    def follow(path: list[str]) -> Iterator[list[str]]:
        for target in sorted(graph.get(path[-1], ())):
            if target in path:
                yield [*path[path.index(target) :], target]
            elif target not in done:
                yield from follow([*path, target])
        done.add(path[-1])

    for start in sorted(graph):
        if start not in done:
            yield from follow([start])
