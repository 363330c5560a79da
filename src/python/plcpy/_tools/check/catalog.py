"""What the checker reads from the catalog, with the caller's privileges.

These queries run under the caller's search_path, so they qualify every name and every operator.
"""

from dataclasses import dataclass
from typing import Any

import _plcpy
import plpy

_FUNCTIONS = """
SELECT p.oid, p.proname, p.prosrc, p.proconfig, p.prosecdef,
       p.prokind OPERATOR(pg_catalog.=) 'w',
       result.typname, result.typnamespace::pg_catalog.regnamespace::pg_catalog.text,
       EXISTS (SELECT FROM pg_catalog.pg_trigger t WHERE t.tgfoid OPERATOR(pg_catalog.=) p.oid),
       pg_catalog.has_function_privilege(p.oid, 'EXECUTE')
           AND pg_catalog.has_schema_privilege(p.pronamespace, 'USAGE'),
       p.pronamespace OPERATOR(pg_catalog.=) 'plcpy'::pg_catalog.regnamespace::pg_catalog.oid
           AND EXISTS (
               SELECT FROM pg_catalog.pg_depend d
               WHERE d.classid OPERATOR(pg_catalog.=) p.tableoid
                 AND d.objid OPERATOR(pg_catalog.=) p.oid AND d.deptype OPERATOR(pg_catalog.=) 'e')
FROM pg_catalog.pg_proc p
JOIN pg_catalog.pg_language l ON l.oid OPERATOR(pg_catalog.=) p.prolang
JOIN pg_catalog.pg_type result ON result.oid OPERATOR(pg_catalog.=) p.prorettype
WHERE l.lanname OPERATOR(pg_catalog.=) 'plcpy'
  AND ($1::pg_catalog.text IS NULL OR p.oid OPERATOR(pg_catalog.=)
       $1::pg_catalog.text::pg_catalog.regprocedure::pg_catalog.oid)
ORDER BY p.oid::pg_catalog.regprocedure::pg_catalog.text COLLATE pg_catalog."C"
"""

# A domain has its base type's category and output function.
_ARGUMENTS = """
SELECT coalesce(p.proargnames[a.place], ''),
       coalesce(p.proargmodes[a.place], 'i')::pg_catalog.text,
       coalesce(element.typcategory, t.typcategory) OPERATOR(pg_catalog.=) 'S'
           OR coalesce(element.typoutput, t.typoutput)::pg_catalog.oid OPERATOR(pg_catalog.=) ANY (
               '{pg_catalog.json_out, pg_catalog.jsonb_out, pg_catalog.xml_out}'
               ::pg_catalog.regproc[]::pg_catalog.oid[])
FROM pg_catalog.pg_proc p
CROSS JOIN pg_catalog.unnest(coalesce(p.proallargtypes, p.proargtypes::pg_catalog.oid[]))
     WITH ORDINALITY AS a(type, place)
JOIN pg_catalog.pg_type t ON t.oid OPERATOR(pg_catalog.=) a.type
LEFT JOIN pg_catalog.pg_type element ON element.typarray OPERATOR(pg_catalog.=) t.oid
WHERE p.oid OPERATOR(pg_catalog.=) $1::pg_catalog.oid
ORDER BY a.place
"""

_SOURCES = "SELECT prosrc FROM pg_catalog.pg_proc WHERE prosrc OPERATOR(pg_catalog.~*) $1"

_TRANSITION_TABLES = """
SELECT tgoldtable FROM pg_catalog.pg_trigger UNION SELECT tgnewtable FROM pg_catalog.pg_trigger
"""

_NAMED = """
SELECT FROM pg_catalog.pg_proc WHERE proname OPERATOR(pg_catalog.=) $1::pg_catalog.name
UNION ALL
SELECT FROM pg_catalog.pg_class WHERE relname OPERATOR(pg_catalog.=) $1::pg_catalog.name
UNION ALL
SELECT FROM pg_catalog.pg_type WHERE typname OPERATOR(pg_catalog.=) $1::pg_catalog.name
"""


@dataclass
class Argument:
    name: str  # empty if it has none
    mode: str  # as in proargmodes
    is_free_text: bool  # a value can hold any characters


@dataclass
class Function:
    oid: int
    name: str
    source: str
    arguments: list[Argument]
    settings: dict[str, str]  # its SET clauses, by lower-case name
    is_definer: bool
    is_window: bool
    is_module: bool
    is_trigger: bool  # or an event trigger
    awaits_trigger: bool  # a trigger function that no trigger uses yet

    @property
    def inputs(self) -> list[Argument]:
        return [argument for argument in self.arguments if argument.mode in "ibv"]


def _rows(sql: str, *params: object) -> list[tuple[Any, ...]]:
    return _plcpy.query(sql, params or None, None)[1]


def functions(target: str | None) -> list[Function]:
    """The target, or else each plcpy function that the caller could call."""
    rows = _rows(_FUNCTIONS, target)
    if target and not rows:
        plpy.error(f"{target} is not a plcpy function", sqlstate="42809")
    if target and not rows[0][-2]:
        plpy.error(f"permission denied for function {target}", sqlstate="42501")
    return [_function(*row) for *row, is_allowed, is_ours in rows if is_allowed and not is_ours]


def _function(*row: Any) -> Function:
    oid, name, source, config, is_definer, is_window, result, result_schema, has_trigger = row
    settings = (entry.partition("=") for entry in config or ())
    result = f"{result_schema}.{result}"
    return Function(
        oid=oid,
        name=name,
        source=source,
        arguments=[Argument(*argument) for argument in _rows(_ARGUMENTS, oid)],
        settings={setting.lower(): value for setting, _, value in settings},
        is_definer=is_definer,
        is_window=is_window,
        is_module=result == "plcpy.module",
        is_trigger=result in ("pg_catalog.trigger", "pg_catalog.event_trigger"),
        awaits_trigger=result == "pg_catalog.trigger" and not has_trigger,
    )


def sources_matching(pattern: str) -> list[str]:
    """The text of functions in any language."""
    return [source for (source,) in _rows(_SOURCES, pattern)]


def transition_tables() -> set[str]:
    return {name.lower() for (name,) in _rows(_TRANSITION_TABLES) if name}


def exists_anywhere(name: str) -> bool:
    """Whether any schema has a function, relation or type of this name."""
    return bool(_rows(_NAMED, name))
