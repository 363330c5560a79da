"""Changes the language of one function, and proves from the catalog that nothing else changed.

It uses CREATE OR REPLACE, so the function keeps its OID and all that hangs on that, and event
triggers see the change. The statement is put together from pg_proc's columns, each quoted by the
server; no definition is ever searched or edited. A statement goes by names, which other roles can
move meanwhile, so only the comparison afterwards shows that it reached the right function.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import _plcpy

_SETTINGS = {
    # Under these, what the server prints reads back as exactly the same value.
    "search_path": "pg_catalog, pg_temp",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "transform_null_equals": "off",
    "xmloption": "content",
    "lc_monetary": "C",
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    # The body has been compiled already, and the validator would run under the owner's SET clauses.
    "check_function_bodies": "off",
}

# SET quotes each item of these lists. In the first two, an unquoted item is folded to lower case.
_NAME_LISTS = ("search_path", "temp_tablespaces")
_LISTS = (*_NAME_LISTS, "local_preload_libraries", "session_preload_libraries")
_LIST_ITEM = re.compile(r'"((?:[^"]|"")*)"|([^,\s](?:[^,]*[^,\s])?)', re.ASCII)

# 1e39 is how to write an infinite cost or number of rows.
_STATEMENT = """
SELECT concat_ws(' ',
    format('CREATE OR REPLACE %s %s.%I(%s)',
           CASE p.prokind WHEN 'p' THEN 'PROCEDURE' ELSE 'FUNCTION' END,
           p.pronamespace::regnamespace, p.proname, pg_get_function_arguments(p.oid)),
    CASE WHEN p.prokind <> 'p' THEN concat_ws(' ',
        'RETURNS', pg_get_function_result(p.oid),
        CASE WHEN p.prokind = 'w' THEN 'WINDOW' END,
        CASE p.provolatile WHEN 'i' THEN 'IMMUTABLE' WHEN 's' THEN 'STABLE' END,
        CASE p.proparallel WHEN 's' THEN 'PARALLEL SAFE' WHEN 'r' THEN 'PARALLEL RESTRICTED' END,
        CASE WHEN p.proisstrict THEN 'STRICT' END,
        CASE WHEN p.proleakproof THEN 'LEAKPROOF' END,
        'COST ' || least(p.procost::float8, 1e39),
        CASE WHEN p.proretset THEN 'ROWS ' || least(p.prorows::float8, 1e39) END,
        (SELECT format('SUPPORT %s.%I', s.pronamespace::regnamespace, s.proname)
         FROM pg_proc s WHERE s.oid = p.prosupport))
    END,
    CASE WHEN p.prosecdef THEN 'SECURITY DEFINER' END,
    (SELECT 'TRANSFORM ' || string_agg('FOR TYPE ' || format_type(type, NULL), ', ' ORDER BY place)
     FROM unnest(p.protrftypes) WITH ORDINALITY AS transformed(type, place)),
    format('LANGUAGE %I AS %L', l.lanname, p.prosrc))
FROM pg_proc p, pg_language l
WHERE p.oid = $1::oid AND l.oid = $2::oid
"""

_SET_CLAUSE = """
SELECT format('SET %I TO %s', $1::text, string_agg(quote_literal(item), ', ' ORDER BY place))
FROM unnest($2::text[]) WITH ORDINALITY AS value(item, place)
"""

# CREATE OR REPLACE forgets DEPENDS ON EXTENSION. These statements say it again.
_EXTENSION_DEPENDENCIES = """
SELECT format('ALTER ROUTINE %s DEPENDS ON EXTENSION %I', d.objid::regprocedure, e.extname)
FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
WHERE d.classid = 'pg_proc'::regclass AND d.objid = $1::oid AND d.deptype = 'x'
"""

# The stored defaults hold their offsets in the statement, so they are compared as SQL. Parsing that
# can regroup an AND or move a cast into an array, so the constants and functions are noted too.
_STATE = r"""
SELECT to_jsonb(p) || jsonb_build_object(
    'prolang', p.prolang::int8,
    'proargdefaults', pg_get_expr(p.proargdefaults, 0),
    'default constants', array(
        SELECT regexp_matches(p.proargdefaults::text, $re$:constvalue [^}]*$re$, 'g')::text),
    'default functions', array(
        SELECT DISTINCT regexp_matches(p.proargdefaults::text,
                                       $re$:(?:funcid|opno|op|boolop) \w+$re$, 'g')::text
        ORDER BY 1),
    'dependencies', array(
        SELECT DISTINCT (refclassid, refobjid, refobjsubid, deptype)::text FROM pg_depend
        WHERE classid = 'pg_proc'::regclass AND objid = p.oid
          AND refclassid NOT IN ('pg_language'::regclass, 'pg_transform'::regclass)
        ORDER BY 1))
FROM pg_proc p WHERE p.oid = $1::oid FOR UPDATE OF p
"""

# In a stored expression the spaces in names are escaped, so no name can pose as a constant.
_FOREIGN_TYPES = r"""
WITH RECURSIVE inside(constant, part) AS (
    SELECT found[1]::oid, found[1]::oid
    FROM pg_proc, regexp_matches(proargdefaults::text,
                                 $re$:consttype (\d+) [^{}]*:constisnull false$re$, 'g') AS found
    WHERE oid = $1::oid
  UNION
    SELECT inside.constant, next.part
    FROM inside JOIN pg_type t ON t.oid = inside.part, LATERAL (
        VALUES (t.typelem), (t.typbasetype)
        UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
        UNION ALL SELECT rngsubtype FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid)
    ) AS next(part))
SELECT format_type(inside.constant, NULL)
FROM inside JOIN pg_type t ON t.oid = inside.part JOIN pg_roles owner ON owner.oid = t.typowner
WHERE t.typtype IN ('c', 'd') AND (NOT owner.rolsuper OR EXISTS (
    SELECT FROM pg_constraint c
    JOIN pg_depend d ON d.classid = 'pg_constraint'::regclass AND d.objid = c.oid
    JOIN pg_proc f ON d.refclassid = 'pg_proc'::regclass AND f.oid = d.refobjid
    JOIN pg_roles author ON author.oid = f.proowner
    WHERE c.contypid = t.oid AND NOT author.rolsuper))
ORDER BY 1 LIMIT 1
"""


class Mismatch(Exception):
    """The function is not what it should be. The caller must fail, to undo the statement."""

    sqlstate = "55000"


def rows(sql: str, *params: object) -> list[tuple[Any, ...]]:
    return _plcpy.query(sql, params or None, None)[1]


def foreign_type_in_defaults(oid: int) -> str | None:
    """Parsing an array, row or range runs the checks of the domains in it, as the current role."""
    return next((name for (name,) in rows(_FOREIGN_TYPES, oid)), None)


def change_language(oid: int, source: str, old: int, new: int) -> None:
    with _fixed_settings():
        before = _state(oid)
        if (before.get("prolang"), before.get("prosrc")) != (old, source):
            raise Mismatch("it was changed after it had been examined")
        [(statement,)] = rows(_STATEMENT, oid, new)
        clauses = [rows(_SET_CLAUSE, *setting)[0][0] for setting in _settings_of(before)]
        dependencies = rows(_EXTENSION_DEPENDENCIES, oid)
        rows(" ".join([statement, *clauses]))
        for (dependency,) in dependencies:
            rows(dependency)
    # Event triggers have run, and may have changed the settings too.
    with _fixed_settings():
        _restore_spelling(oid, before)
        _verify(_state(oid), before | {"prolang": new})


@contextmanager
def _fixed_settings() -> Iterator[None]:
    def apply(settings: dict[str, str]) -> None:
        for name, value in settings.items():
            rows("SELECT pg_catalog.set_config($1, $2, true)", name, value)

    before = {name: rows("SELECT pg_catalog.current_setting($1)", name)[0][0] for name in _SETTINGS}
    apply(_SETTINGS)
    # After an error, the rollback puts them back.
    yield
    apply(before)


def _state(oid: int) -> dict[str, Any]:
    """Locks the function, and gives its row. It is empty if the function is gone."""
    return next((state for (state,) in rows(_STATE, oid)), {})


def _settings_of(state: dict[str, Any]) -> list[tuple[str, list[str]]]:
    """The name of each of the function's settings, and the items that SET takes for it."""
    settings = []
    for entry in state.get("proconfig") or ():
        name, _, value = entry.partition("=")
        name = _folded(name)
        items = _items(value, name in _NAME_LISTS) if name in _LISTS else [value]
        settings.append((name, items or [""]))
    return settings


def _items(value: str, fold: bool) -> list[str]:
    return [
        quoted.replace('""', '"') or (_folded(bare) if fold else bare)
        for quoted, bare in _LIST_ITEM.findall(value)
    ]


def _folded(name: str) -> str:
    return "".join(letter.lower() if letter.isascii() else letter for letter in name)


def _restore_spelling(oid: int, before: dict[str, Any]) -> None:
    """SET ... FROM CURRENT can store a list as `A,b`, where SET ... TO can only store `a, b`.

    Using FROM CURRENT again would run event triggers under a search_path of the owner's choice.
    """
    after, spelling = _state(oid), before["proconfig"]
    if after.get("proconfig") != spelling and _settings_of(after) == _settings_of(before):
        rows("UPDATE pg_proc SET proconfig = $2::text[] WHERE oid = $1::oid", oid, spelling)


def _verify(found: dict[str, Any], wanted: dict[str, Any]) -> None:
    if found.get("prolang") != wanted["prolang"]:
        raise Mismatch("its name came to mean another function")
    changed = [column for column in wanted if found[column] != wanted[column]]
    parts = {"default constants", "default functions"}
    harmless = {"proargdefaults"} if parts.isdisjoint(changed) else parts
    if changed := [column for column in changed if column not in harmless]:
        raise Mismatch(f"more than its language would change: {', '.join(changed)}")
