"""Constant queries that the server rejects."""

import ast
import re
from collections.abc import Iterator

import _plcpy
import plpy
from plcpy._tools.check import calls, catalog, changes, guards
from plcpy._tools.check.body import Body, Finding
from plcpy._tools.check.catalog import Function

_UNKNOWN = "pg_catalog.unknown"
# The SET clauses that bear on parsing. Any role may set these.
_SETTINGS = set(
    "search_path standard_conforming_strings backslash_quote array_nulls transform_null_equals "
    "datestyle intervalstyle timezone timezone_abbreviations lc_monetary xmloption".split()
)
# Syntax, data and unsupported features. Other errors are about the moment, and not the query.
_CLASSES = ("42", "22", "0A", "3F")
_DENIED = "42501"
_NO_RELATION, _NO_FUNCTION = "42P01", "42883"
_MISSING = {_NO_RELATION, _NO_FUNCTION, "42704", "3F000"}
# Errors that no choice of the parameters' types would mend.
_WHATEVER_THE_TYPES = {"42601", "42701", "42702", "42703", "42712", "42P02", "3F000", _NO_RELATION}
_SUBJECT = re.compile(r'"([^"]+)"|([\w$.]+)\(')
_TEMPORARY = re.compile(r"(^|[._])te?mp([._\d]|$)")


def findings(body: Body, made_by_others: set[str]) -> Iterator[Finding]:
    function = body.function
    changed = changes.by_function(body)
    for name, call in calls.of_plpy(body):
        sql = body.text(call.args[0])
        if sql is None or guards.is_caught(body, call, guards.server_error):
            continue
        if guards.is_conditional(body, call):
            continue
        types = _types(body, name, call, sql)
        error = _rejection(function, sql, None)
        if not error and changed is not None and not _mentions(" ".join([sql, *types]), changed):
            error = _rejection(function, sql, types)
            if error and not _is_sure(function, error, _UNKNOWN in types, made_by_others):
                error = None
        if error:
            yield Finding(call.lineno, "error", f"query is rejected: {error}")


def _types(body: Body, name: str, call: ast.Call, sql: str) -> list[str]:
    if len(call.args) == 1 and not call.keywords:
        return []
    if name == "prepare" and isinstance(given := call.args[-1], ast.List | ast.Tuple):
        types = [body.text(item) for item in given.elts]
        if all(types):
            return [each for each in types if each]
    highest = max(map(int, re.findall(r"\$([0-9]{1,5})", sql)), default=0)
    return [_UNKNOWN] * highest


def _rejection(function: Function, sql: str, types: list[str] | None) -> plpy.SPIError | None:
    settings = [(name, value) for name, value in function.settings.items() if name in _SETTINGS]
    try:
        _plcpy.analyse(sql, types, [("client_min_messages", "error"), *settings])
    except plpy.SPIError as error:
        state = error.sqlstate or ""
        return error if state.startswith(_CLASSES) and state != _DENIED else None
    except ValueError:  # text that the server cannot be given
        return None
    return None


def _mentions(text: str, names: set[str]) -> bool:
    folded = text.lower()
    return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", folded) for name in names)


def _is_sure(
    function: Function, error: plpy.SPIError, has_unknowns: bool, made_by_others: set[str]
) -> bool:
    state = error.sqlstate
    found = _SUBJECT.search(str(error))
    subject = (found[1] or found[2]) if found else ""
    name = subject.rpartition(".")[2]
    if state in _MISSING:
        if _mentions(subject, made_by_others) or _TEMPORARY.search(subject):
            return False
        if state == _NO_RELATION and function.awaits_trigger and name == subject:
            return False  # it may be a transition table
        if _has_another_path(function) and name == subject and catalog.exists_anywhere(name):
            return False
    if has_unknowns and state == _NO_FUNCTION:
        return bool(name) and not catalog.exists_anywhere(name)
    return not has_unknowns or state in _WHATEVER_THE_TYPES


def _has_another_path(function: Function) -> bool:
    """A module has its caller's path. "$user", and which schemas count, depend on the role."""
    return function.is_module or function.is_definer or "role" in function.settings
