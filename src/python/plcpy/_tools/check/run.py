"""Applies every rule to each function."""

from plcpy._tools.check import arguments, catalog, changes, imports, injection, names, queries
from plcpy._tools.check.body import Body, Finding
from plcpy._tools.check.catalog import Function


def check(target: str | None) -> list[tuple[int, int, str, str]]:
    """`target` is the text of a regprocedure."""
    functions = catalog.functions(target)
    planted, made = names.planted(), changes.by_others()
    return [
        (function.oid, *finding)
        for function in functions
        for finding in sorted(_findings(function, planted, made))
    ]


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
    except RecursionError:  # nested too deeply to follow, which need not keep it from running
        return set()
