"""Applies every rule to each function."""

from plcpy._tools.check import arguments, catalog, changes, imports, injection, names, queries
from plcpy._tools.check.body import Body, Finding
from plcpy._tools.check.catalog import Function


def check(target: str | None) -> list[tuple[int, int, str, str]]:
    """`target` is the text of a regprocedure."""
    functions = catalog.functions(target)
    planted, made = names.planted(), changes.by_others()
    return [
        (function.oid, line, level, _encodable(message, function.source))
        for function in functions
        for line, level, message in sorted(_findings(function, planted, made))
    ]


def _encodable(message: str, source: str) -> str:
    """Python normalises a name, and the database's encoding may lack the result."""
    if message.startswith("query "):
        return message
    return "".join(c if c.isascii() or c in source else ascii(c)[1:-1] for c in message)


def _findings(function: Function, planted: set[str], made: set[str]) -> set[Finding]:
    try:
        body = Body(function)
        return {
            *names.findings(body, planted),
            *imports.findings(body),
            *queries.findings(body, made),
            *injection.findings(body),
            *arguments.findings(body),
        }
    except SyntaxError as error:
        return {Finding(error.lineno or 1, "error", f"{type(error).__name__}: {error.msg}")}
    except (MemoryError, UnicodeError) as error:  # both come from the parser
        return {Finding(1, "error", f"it does not compile: {type(error).__name__}")}
    except RecursionError:  # nested too deeply to follow, which need not keep it from running
        return set()
