"""Reads pg_type. Common built-in types are known without it, even while modules are preloaded."""

from __future__ import annotations

from enum import Enum

import _plcpy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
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
_TYPE = """
SELECT typname, pg_catalog.format_type(oid, NULL), typtype::pg_catalog.text,
       typdelim::pg_catalog.text, typarray, typelem, typrelid
FROM pg_catalog.pg_type WHERE oid OPERATOR(pg_catalog.=) $1
"""
_LABELS = """
SELECT enumsortorder, enumlabel FROM pg_catalog.pg_enum WHERE enumtypid OPERATOR(pg_catalog.=) $1
"""
_COLUMNS = """
SELECT attnum, attisdropped, attname, atttypid
FROM pg_catalog.pg_attribute WHERE attrelid OPERATOR(pg_catalog.=) $1
"""
_RANGE = """
SELECT rngtypid, rngsubtype FROM pg_catalog.pg_range
WHERE rngtypid OPERATOR(pg_catalog.=) $1 OR rngmultitypid OPERATOR(pg_catalog.=) $1
"""


class Shape(Enum):
    SCALAR = 1
    CONTAINER = 2
    DOMAIN = 3


def builtin_entries() -> Iterator[tuple[str, int, int, str]]:
    for entry in _BUILTIN.split(";"):
        name, oid, array_oid, *regtype = entry.split()
        yield name, int(oid), int(array_oid), " ".join(regtype)


def describe(oid: int) -> dict[str, Any] | None:
    """What the catalog has on a type. An entry that does not apply to its kind is None or empty."""
    found = _rows(_TYPE, oid)
    if not found:
        return None
    [(name, regtype, kind, delimiter, array, element, table)] = found
    labels = sorted(_rows(_LABELS, oid)) if kind == "e" else []
    columns = sorted(_rows(_COLUMNS, table)) if table else []
    fields = [field for number, dropped, *field in columns if number > 0 and not dropped]
    [(range_oid, subtype)] = _rows(_RANGE, oid) if kind in ("r", "m") else [(None, None)]
    # Types such as point and name have an element too, and an array type of their own.
    is_array = element and not array
    return {
        "name": name,
        "regtype": regtype,
        "kind": kind,
        "delimiter": delimiter,
        "array_oid": array,
        "element_oid": element if is_array else None,
        "labels": [label for _, label in labels],
        "field_names": [field_name for field_name, _ in fields],
        "field_types": [field_type for _, field_type in fields],
        "range_oid": range_oid,
        "subtype_oid": subtype,
    }


def _rows(sql: str, oid: int) -> list[tuple[Any, ...]]:
    return _plcpy.query(sql, [str(oid)], None)[1]


def shape_of(oid: int) -> Shape | None:
    """None if there is no such type."""
    kind = _plcpy.type_kind(oid)
    if kind is None:
        return None
    return {"d": Shape.DOMAIN, "c": Shape.CONTAINER, "a": Shape.CONTAINER}.get(kind, Shape.SCALAR)
