"""Reads pg_type. Common built-in types are known without it, even while modules are preloaded."""

from __future__ import annotations

from enum import Enum
from functools import cache

import _plcpy
from plcpy.types._registry import TypeInfo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The name, the OID, the array's OID, and the name in SQL where that differs.
_BUILTIN = """
    bit 1560 1561; bool 16 1000 boolean; bpchar 1042 1014 character; bytea 17 1001;
    cidr 650 651; circle 718 719; date 1082 1182; float4 700 1021 real;
    float8 701 1022 double precision; inet 869 1041; int2 21 1005 smallint;
    int4 23 1007 integer; int8 20 1016 bigint; interval 1186 1187; json 114 199;
    jsonb 3802 3807; jsonpath 4072 4073; line 628 629; lseg 601 1018; macaddr 829 1040;
    macaddr8 774 775; money 790 791; name 19 1003; numeric 1700 1231; oid 26 1028;
    path 602 1019; pg_lsn 3220 3221; point 600 1017; polygon 604 1027; record 2249 2287;
    text 25 1009; time 1083 1183 time without time zone;
    timestamp 1114 1115 timestamp without time zone;
    timestamptz 1184 1185 timestamp with time zone; timetz 1266 1270 time with time zone;
    tsquery 3615 3645; tsvector 3614 3643; uuid 2950 2951; varbit 1562 1563 bit varying;
    varchar 1043 1015 character varying; xml 142 143
"""

# Every name is qualified, since the caller chooses search_path.
_DESCRIBE = """
    SELECT t.typname AS name, t.typarray AS array_oid, t.typtype AS kind,
        t.typdelim AS delimiter, pg_catalog.format_type(t.oid, NULL) AS regtype,
        (SELECT e.oid FROM pg_catalog.pg_type e
         WHERE e.oid OPERATOR(pg_catalog.=) t.typelem
            AND e.typarray OPERATOR(pg_catalog.=) t.oid) AS element_oid,
        r.rngtypid AS range_oid, r.rngsubtype AS subtype_oid,
        ARRAY(SELECT enumlabel FROM pg_catalog.pg_enum
              WHERE enumtypid OPERATOR(pg_catalog.=) t.oid ORDER BY enumsortorder) AS labels,
        f.field_names, f.field_types
    FROM pg_catalog.pg_type t
    LEFT JOIN pg_catalog.pg_range r ON r.rngtypid OPERATOR(pg_catalog.=) t.oid
        OR r.rngmultitypid OPERATOR(pg_catalog.=) t.oid,
    LATERAL (SELECT pg_catalog.array_agg(attname ORDER BY attnum) AS field_names,
                 pg_catalog.array_agg(atttypid ORDER BY attnum) AS field_types
             FROM pg_catalog.pg_attribute
             WHERE attrelid OPERATOR(pg_catalog.=) t.typrelid
                 AND attnum OPERATOR(pg_catalog.>) 0 AND NOT attisdropped) f
    WHERE t.oid OPERATOR(pg_catalog.=) $1::pg_catalog.oid
"""


class Shape(Enum):
    SCALAR = 1
    CONTAINER = 2
    DOMAIN = 3


@cache
def builtin_types() -> dict[str | int, TypeInfo]:
    types: dict[str | int, TypeInfo] = {}
    for entry in _BUILTIN.split(";"):
        name, oid, array_oid, *regtype = entry.split()
        info = TypeInfo(name, int(oid), int(array_oid), regtype=" ".join(regtype))
        types.update(dict.fromkeys(info._keys(), info))
    return types


def describe(oid: int) -> dict[str, Any] | None:
    columns, rows, _, _ = _plcpy.query(_DESCRIBE, [str(oid)], None)
    names = [column[0] for column in columns or ()]
    return dict(zip(names, rows[0], strict=True)) if rows else None


def look_up(key: str | int) -> TypeInfo | None:
    """The type with this name or OID; for an array, its element type."""
    if key in builtin_types():
        return builtin_types()[key]
    oid = _plcpy.find_type(key) if isinstance(key, str) else key
    entry = describe(oid) if oid else None
    if oid is None or entry is None:
        return None
    return TypeInfo._fetch_by_oid(entry["element_oid"] or oid)


def type_name(oid: int) -> str:
    if oid in builtin_types():
        info = builtin_types()[oid]
        return info.regtype if info.oid == oid else f"{info.regtype}[]"
    entry = describe(oid)
    return entry["regtype"] if entry else str(oid)


def shape_of(oid: int) -> Shape | None:
    """None if there is no such type."""
    kind = _plcpy.type_kind(oid)
    if kind is None:
        return None
    return {"d": Shape.DOMAIN, "c": Shape.CONTAINER, "a": Shape.CONTAINER}.get(kind, Shape.SCALAR)
