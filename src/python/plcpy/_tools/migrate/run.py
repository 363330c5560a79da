"""The SQL function plcpy.migrate(), which chooses the functions to move from PL/Python to plcpy.

The SQL function fixes search_path for the queries here.
"""

from dataclasses import dataclass
from typing import NamedTuple

import plpy
from plcpy._tools.migrate.catalog import Mismatch, change_language, foreign_type_in_defaults, rows
from plcpy._tools.migrate.source import Findings, examine

_TRANSFORM_EXTENSIONS = {"jsonb", "hstore", "ltree"}

# A language can be renamed, and several can share a handler. An extension's own comes first.
_LANGUAGES = """
SELECT l.oid
FROM pg_language l
JOIN pg_proc handler ON handler.oid = l.lanplcallfoid
JOIN pg_language c ON c.oid = handler.prolang AND NOT c.lanispl
WHERE handler.probin IS NOT NULL AND handler.prosrc = $1
ORDER BY NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_language'::regclass
                     AND objid = l.oid AND deptype = 'e'), l.oid
"""

_LOCK = """
SELECT FROM pg_proc
WHERE prolang = ANY ($1::oid[]) AND oid = coalesce($2::oid, oid)
  AND NOT pg_is_other_temp_schema(pronamespace)
ORDER BY oid FOR UPDATE
"""

_FUNCTIONS = """
SELECT p.oid, p.oid::regprocedure::text, l.oid, l.lanname, p.prosrc,
       array(SELECT name FROM unnest(p.proargnames, p.proargmodes) AS argument(name, mode)
             WHERE name <> '' AND coalesce(mode, 'i') IN ('i', 'b', 'v')),
       p.prokind = 'w', p.proisstrict, pg_is_other_temp_schema(p.pronamespace),
       (SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
        WHERE d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e'),
       getdatabaseencoding()
FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
WHERE l.oid = ANY ($1::oid[]) OR p.oid = $2::oid
ORDER BY p.oid::regprocedure::text COLLATE "C"
"""

_TYPES_WITHOUT_TRANSFORM = """
SELECT t.typname
FROM pg_proc p
JOIN pg_type t ON t.oid = ANY (p.protrftypes)
LEFT JOIN pg_transform theirs ON theirs.trflang = p.prolang AND theirs.trftype = t.oid
WHERE p.oid = $1::oid AND NOT EXISTS (
    SELECT FROM pg_transform ours
    WHERE ours.trflang = $2::oid AND ours.trftype = t.oid
      AND (ours.trffromsql = 0) = (theirs.trffromsql = 0)
      AND (ours.trftosql = 0) = (theirs.trftosql = 0))
ORDER BY 1
"""


class _Entry(NamedTuple):
    """A row of _FUNCTIONS."""

    oid: int
    name: str
    language: int
    language_name: str
    source: str
    arguments: list[str]
    is_window: bool
    is_strict: bool
    is_anothers: bool
    extension: str | None
    encoding: str


@dataclass
class _Function:
    entry: _Entry
    obstacle: str | None
    findings: Findings

    def may_convert(self, force: bool) -> bool:
        return self.obstacle is None and (force or not self.findings.doubts)


def migrate(
    dry_run: bool | None, target: int | None, force: bool | None
) -> list[tuple[int, str, str | None]]:
    """Gives the OID, status and note of `target`, or of every PL/Python function."""
    if dry_run is None or force is None:
        plpy.error(
            f"{'dry_run' if dry_run is None else 'force'} must not be null",
            sqlstate="22004",
            hint="Pass true or false, or leave the argument out.",
        )
    if not dry_run and not rows("SELECT FROM pg_roles WHERE rolname = current_user AND rolsuper"):
        plpy.error(
            "only a superuser can migrate functions",
            sqlstate="42501",
            hint="plcpy.migrate() with no arguments lists them and changes nothing.",
        )
    old, new = _languages("plpython3_call_handler"), _languages("plcpy_call_handler")[0]
    if not dry_run:
        # From here on, an owner cannot change a function between its verdict and its conversion.
        rows(_LOCK, old, target)
    functions = [_describe(_Entry(*row), old, new) for row in rows(_FUNCTIONS, old, target)]
    chosen = [function for function in functions if target in (None, function.entry.oid)]
    _doubt_shared_gd(functions, chosen, force)
    return [(f.entry.oid, *_settle(f, new, dry_run, force)) for f in chosen]


def _languages(handler: str) -> list[int]:
    return [oid for (oid,) in rows(_LANGUAGES, handler)]


def _describe(entry: _Entry, old: list[int], new: int) -> _Function:
    if entry.language not in old:
        return _Function(entry, f"its language is {entry.language_name}", Findings(uses_gd=False))
    findings = examine(entry.source, entry.arguments, entry.is_window, entry.encoding)
    return _Function(entry, _obstacle(entry, new) or findings.error, findings)


def _obstacle(entry: _Entry, language: int) -> str:
    if entry.extension:
        return f"it belongs to the extension {entry.extension}"
    if entry.is_anothers:
        return "it is a temporary function of another connection"
    if entry.is_window and entry.is_strict:
        return "a WINDOW function cannot be STRICT"
    if foreign := foreign_type_in_defaults(entry.oid):
        return f"reading a default of type {foreign} could run another role's code as a superuser"
    return "; ".join(
        f"it needs a plcpy transform for {name}"
        + (f" (CREATE EXTENSION {name}_plcpy)" if name in _TRANSFORM_EXTENSIONS else "")
        for (name,) in rows(_TYPES_WITHOUT_TRANSFORM, entry.oid, language)
    )


def _doubt_shared_gd(functions: list[_Function], chosen: list[_Function], force: bool) -> None:
    """Each language has a GD of its own, so its users should move together."""
    moving = {f.entry.oid for f in chosen if f.may_convert(force)}
    staying = [f for f in functions if f.findings.uses_gd and f.entry.oid not in moving]
    for function in chosen:
        other = next((f.entry.name for f in staying if f is not function), None)
        if other and function.findings.uses_gd:
            function.findings.doubts.append(f"it shares GD with {other}, which stays behind")


def _settle(
    function: _Function, language: int, dry_run: bool, force: bool
) -> tuple[str, str | None]:
    if function.obstacle:
        return "skipped", function.obstacle
    note = "; ".join(function.findings.doubts) or None
    if dry_run or not function.may_convert(force):
        return "review" if note else "ready", note
    entry = function.entry
    try:
        change_language(entry.oid, entry.source, entry.language, language)
    except (plpy.SPIError, Mismatch) as error:
        plpy.error(
            f"could not migrate {entry.name}: {error}",
            sqlstate=getattr(error, "sqlstate", "38000"),
            hint="Nothing was converted. Mend that function, or choose others with target.",
        )
    return "migrated", note
