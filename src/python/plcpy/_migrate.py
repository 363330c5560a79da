"""The SQL function plcpy.migrate(), which moves functions from plpython3u to plcpy.

A function is converted by CREATE OR REPLACE, so it keeps its OID and all that hangs on that, and
event triggers see the change. The SQL function fixes search_path for the queries here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import _plcpy
import plpy
from plcpy._migrate_source import Findings, examine

_OLD_LANGUAGE = "plpython3u"
_TRANSFORM_EXTENSIONS = {"jsonb", "hstore", "ltree"}

# Under these, a definition reads back as exactly the same function, its defaults included.
_EXACT_OUTPUT = {
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "quote_all_identifiers": "off",
}

_FUNCTIONS = """
SELECT p.oid, p.oid::regprocedure::text, l.lanname, p.prosrc, p.prokind = 'w', p.proisstrict,
       pg_is_other_temp_schema(p.pronamespace),
       (SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
        WHERE d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e')
FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
WHERE l.lanname = $1 OR p.oid = $2::oid
ORDER BY p.oid::regprocedure::text COLLATE "C"
"""

_TYPES_WITHOUT_TRANSFORM = """
SELECT t.typname
FROM pg_proc p
JOIN pg_transform theirs ON theirs.trflang = p.prolang AND theirs.trftype = ANY (p.protrftypes)
JOIN pg_type t ON t.oid = theirs.trftype
WHERE p.oid = $1::oid AND NOT EXISTS (
    SELECT FROM pg_transform ours JOIN pg_language l ON l.oid = ours.trflang
    WHERE l.lanname = 'plcpy' AND ours.trftype = theirs.trftype
      AND (ours.trffromsql = 0) = (theirs.trffromsql = 0)
      AND (ours.trftosql = 0) = (theirs.trftosql = 0))
ORDER BY 1
"""

_DEFINITION = """
SELECT pg_get_functiondef($1::oid),
       '(' || pg_get_function_arguments($1::oid) || ')', pg_get_function_result($1::oid)
"""

# CREATE OR REPLACE forgets DEPENDS ON EXTENSION. These statements say it again.
_EXTENSION_DEPENDENCIES = """
SELECT format('ALTER ROUTINE %s DEPENDS ON EXTENSION %I', d.objid::regprocedure, e.extname)
FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
WHERE d.classid = 'pg_proc'::regclass AND d.objid = $1::oid AND d.deptype = 'x'
"""


@dataclass
class _Function:
    oid: int
    name: str
    obstacle: str | None
    findings: Findings

    def may_convert(self, force: bool) -> bool:
        return self.obstacle is None and (force or not self.findings.doubts)


def migrate(dry_run: bool, target: int | None, force: bool) -> list[tuple[int, str, str | None]]:
    """Gives the OID, status and note of `target`, or of every plpython3u function."""
    if not dry_run and not _rows("SELECT FROM pg_roles WHERE rolname = current_user AND rolsuper"):
        plpy.error(
            "only a superuser can migrate functions",
            sqlstate="42501",
            hint="plcpy.migrate() with no arguments lists them and changes nothing.",
        )
    with _exact_output():
        functions = [_describe(row) for row in _rows(_FUNCTIONS, _OLD_LANGUAGE, target)]
        chosen = [function for function in functions if target in (None, function.oid)]
        _doubt_shared_gd(functions, chosen, force)
        return [(function.oid, *_settle(function, dry_run, force)) for function in chosen]


def _rows(sql: str, *params: object) -> list[tuple[Any, ...]]:
    return _plcpy.query(sql, params or None, None)[1]


@contextmanager
def _exact_output() -> Iterator[None]:
    def apply(settings: dict[str, str]) -> None:
        for name, value in settings.items():
            _rows("SELECT set_config($1, $2, true)", name, value)

    before = {name: _rows("SELECT current_setting($1)", name)[0][0] for name in _EXACT_OUTPUT}
    apply(_EXACT_OUTPUT)
    # After an error, the rollback puts them back.
    yield
    apply(before)


def _describe(row: tuple[Any, ...]) -> _Function:
    oid, name, language, source, window, strict, foreign, extension = row
    if language != _OLD_LANGUAGE:
        return _Function(oid, name, f"its language is {language}", Findings(uses_gd=False))
    findings = examine(source, window)
    obstacle: str | None
    if extension:
        obstacle = f"it belongs to the extension {extension}"
    elif foreign:
        obstacle = "it is a temporary function of another connection"
    elif window and strict:
        obstacle = "a WINDOW function cannot be STRICT"
    else:
        obstacle = _missing_transforms(oid) or findings.error
    return _Function(oid, name, obstacle, findings)


def _missing_transforms(oid: int) -> str:
    return "; ".join(
        f"it needs a plcpy transform for {name}"
        + (f" (CREATE EXTENSION {name}_plcpy)" if name in _TRANSFORM_EXTENSIONS else "")
        for (name,) in _rows(_TYPES_WITHOUT_TRANSFORM, oid)
    )


def _doubt_shared_gd(functions: list[_Function], chosen: list[_Function], force: bool) -> None:
    """Each language has a GD of its own, so its users should move together."""
    moving = {f.oid for f in chosen if f.may_convert(force)}
    staying = [f for f in functions if f.findings.uses_gd and f.oid not in moving]
    for function in chosen:
        other = next((f for f in staying if f is not function), None)
        if other and function.findings.uses_gd:
            function.findings.doubts.append(f"it shares GD with {other.name}, which stays behind")


def _settle(function: _Function, dry_run: bool, force: bool) -> tuple[str, str | None]:
    if function.obstacle:
        return "skipped", function.obstacle
    note = "; ".join(function.findings.doubts) or None
    if dry_run or not function.may_convert(force):
        return "review" if note else "ready", note
    try:
        _convert(function.oid)
    except plpy.SPIError as error:
        plpy.error(
            f"could not migrate {function.name}: {error}",
            sqlstate=getattr(error, "sqlstate", "38000"),
            hint="Nothing was converted. Mend that function, or choose others with target.",
        )
    return "migrated", note


def _convert(oid: int) -> None:
    [(definition, arguments, result)] = _rows(_DEFINITION, oid)
    # The clause comes after the signature, whose defaults may hold any text.
    start = definition.index(arguments) + len(arguments) + len(result or "")
    clauses = definition[start:].replace(f"\n LANGUAGE {_OLD_LANGUAGE}\n", "\n LANGUAGE plcpy\n", 1)
    dependencies = _rows(_EXTENSION_DEPENDENCIES, oid)
    _rows(definition[:start] + clauses)
    for (statement,) in dependencies:
        _rows(statement)
