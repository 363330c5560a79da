"""Json, Multirange and TypeInfo as Python objects, and the pickles that 1.0 made of them."""

import pytest
from psycopg.sql import quote

from pickles_1_0 import PICKLES

IMPORTS = """
import copy, pickle
from plcpy.types import TypeInfo
from plcpy.types.composite import CompositeInfo
from plcpy.types.enum import EnumInfo
from plcpy.types.json import Json, Jsonb, JsonDumper
from plcpy.types.multirange import Int4Multirange, Multirange, MultirangeInfo
from plcpy.types.range import Range
"""


def run(conn, body):
    conn.execute(
        "CREATE OR REPLACE FUNCTION public.f() RETURNS pg_catalog.text[] LANGUAGE plcpy AS "
        + quote(IMPORTS + body)
    )
    return conn.execute("SELECT public.f()").fetchone()[0]


@pytest.mark.parametrize("protocol", range(len(PICKLES)))
@pytest.mark.parametrize("again", [False, True])
def test_old_pickles_load(conn, protocol, again):
    body = f"""
values = pickle.loads({PICKLES[protocol]!r})
if {again}:
    values = pickle.loads(pickle.dumps(values, {protocol}))
json, jsonb, number, untyped, typed, dates, info, enum = values
typed.append(Range(0, 1))
sent = "SELECT concat_ws(' ', pg_typeof($1), $1) AS v"
return [
    *(plpy.execute(sent, [value])[0]["v"] for value in (json, jsonb, Json(number), typed, dates)),
    *map(repr, (jsonb, untyped, typed[0], info, info.regtype, list(enum.labels))),
]"""
    assert run(conn, body) == [
        'json {"a": [1]}',
        "jsonb [2]",
        "json 0.10000000000000000001",
        "int4multirange {[0,1),[3,)}",
        "datemultirange {}",
        "Jsonb([2], dumps=repr)",
        "Multirange([Range(1, 2, '[)'), Range(empty=True)])",
        "Int4Range(3, None, '[)')",
        "TypeInfo('int4', oid=23, array_oid=1007)",
        "'integer'",
        "['ok']",
    ]


def test_a_multirange_is_a_list_of_ranges_only(conn):
    body = """
a, b, c = Range(1, 2), Range(3, 4), Range(5, 6)
m = Int4Multirange(iter([b]))
m.insert(-9, a)
m.insert(9, c)
m.insert(-1, m.pop(1))
assert m == Multirange([a, b, c]) != [a, b, c] and type(m[::2]) is Int4Multirange
assert m[:1] < m <= m and m[1:] > m >= m[:2] and not m < m and not Multirange()
copy.copy(m).clear()
refused = []
for code in ("m[0] = 1", "m[:] = [a, 1]", "m.append([a])", "m[3] = a", "hash(m)", "m < [a]"):
    try:
        exec(code)
    except Exception as error:
        refused.append(type(error).__name__)
return [str(m), *refused]"""
    errors = ["TypeError"] * 3 + ["IndexError"] + ["TypeError"] * 2
    assert run(conn, body) == ["{[1, 2), [3, 4), [5, 6)}", *errors]


def test_reprs(conn):
    assert run(conn, "return [repr(Json(list(range(999)))), repr(JsonDumper(dict))]") == [
        "Json([0, 1, 2, 3, 4, 5, ...])",
        "<plcpy.types.json.JsonDumper from dict to type 114>",
    ]


def test_descriptions_follow_the_catalog(conn):
    conn.execute("""
        CREATE TYPE mood AS ENUM ('b', 'a');
        ALTER TYPE mood ADD VALUE 'c' BEFORE 'a';
        CREATE TABLE item (z int, gone text, a text);
        ALTER TABLE item DROP gone;
        CREATE TYPE nothing AS ();
        CREATE OPERATOR = (LEFTARG = oid, RIGHTARG = oid, FUNCTION = oidne);
        SET search_path = public, pg_catalog""")
    body = """
item, spans = CompositeInfo.fetch(plpy, "item"), MultirangeInfo.fetch(plpy, "int4multirange")
return [" ".join(map(str, words)) for words in (
    EnumInfo.fetch(plpy, "mood").labels,
    [*item.field_names, *item.field_types],
    CompositeInfo.fetch(plpy, "nothing").field_names,
    [spans.range_oid, spans.subtype_oid, EnumInfo.fetch(plpy, "item")],
    [plpy.adapters.types[name].name for name in ("_item", "box", "int2vector")],
)]"""
    assert run(conn, body) == ["b c a", "z a 23 25", "", "3904 23 None", "item box int2vector"]


@pytest.mark.parametrize(("shortcuts", "cached"), [("on", "1"), ("off", "0")])
def test_the_cache_of_placeholders(conn, shortcuts, cached):
    conn.execute(f"SET plcpy.shortcuts = {shortcuts}")
    body = """
from plcpy.dbapi import _placeholders, connect
class Alike(str):
    __eq__, __hash__ = lambda *_: True, lambda _: 0
with connect() as connection:
    queries = ("SELECT %s", Alike("SELECT %s + 1"), Alike("SELECT %s + 2"))
    found = [connection.execute(query, [1]).fetchone()[0] for query in queries]
return [*found, _placeholders._parse_cached.cache_info().currsize]"""
    assert run(conn, body) == ["1", "2", "3", cached]
