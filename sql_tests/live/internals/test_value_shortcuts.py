"""Random values give the same results and errors with plcpy.shortcuts on and off.

PLCPY_SEED and PLCPY_DRAWS choose other values, or more of them, as in test_fast_paths.py.
"""

import random

import psycopg
import pytest
from psycopg.sql import quote

import native_values
import test_fast_paths as plain
from test_fast_paths import DRAWS, SEED

NAMES = """
import array, datetime as dt, uuid, zoneinfo
GD.update(array=array.array, date=dt.date, time=dt.time, datetime=dt.datetime, UUID=uuid.UUID,
          timezone=dt.timezone, timedelta=dt.timedelta, Zone=zoneinfo.ZoneInfo)
"""
ECHO = """
CREATE EXTENSION hstore;
CREATE TYPE textrange AS RANGE (subtype = text, collation = "C");
CREATE FUNCTION echo(x anyelement, OUT shown text, OUT same anyelement) LANGUAGE plcpy AS $$
# plcpy: native
row = ({"items": x} if isinstance(x, list) else x,)
return repr((x, plpy.execute("SELECT $1::text AS v", [row])[0])), x
$$;
"""


@pytest.fixture(scope="module")
def connections(module_db):
    module_db.psql(f"{plain.OUTCOME}; {ECHO}")
    made = [module_db.connect(prepare_threshold=None) for _ in range(2)]
    for conn, setting in zip(made, ("on", "off"), strict=True):
        conn.execute(f"SET plcpy.shortcuts = {setting}; SET TimeZone = 'America/St_Johns'")
        conn.execute(f"DO LANGUAGE plcpy {quote(plain.NAMES + NAMES)}")
    return made


def a_zone(rng):
    seconds = rng.choice([0, 3600, -12600, 20 * 3600, 1.25])
    fixed = f"timezone(timedelta(seconds={seconds}))"
    return rng.choice(["None", "None", fixed, "Zone('America/St_Johns')"])


def a_moment(rng):
    day, clock = native_values.day(rng), native_values.clock(rng)
    return rng.choice(
        [
            f"date.fromisoformat('{day}')",
            f"time.fromisoformat('{clock}').replace(tzinfo={a_zone(rng)})",
            f"datetime.fromisoformat('{day}T{clock}').replace(tzinfo={a_zone(rng)})",
        ]
    )


def a_uuid(rng):
    return f"UUID(int={rng.getrandbits(rng.choice([1, 64, 128]))})"


def a_document(rng):
    parts = [rng.choice([plain.an_int, plain.a_float, plain.a_decimal])(rng), a_moment(rng)]
    return f"{{{plain.a_str(rng)}: [{', '.join(parts)}], 'k': {plain.a_str(rng)}}}"


def a_buffer(rng):
    code = rng.choice("hilfd")
    items = [rng.choice([rng.randrange(-999, 999), 0]) for _ in range(rng.choice([0, 1, 9]))]
    return rng.choice(["array({!r}, {})", "memoryview(array({!r}, {}))[::2]"]).format(code, items)


TYPES = {
    **plain.TYPES,
    **dict.fromkeys(["date", "time", "timetz", "timestamp", "timestamptz"], [a_moment]),
    "uuid": [a_uuid],
    "jsonb": [a_document],
}
EVALUATE = plain.EVALUATE
# The result type, the body of a function, and the code for two values.
ROUTES = [
    ("{}", f"return {EVALUATE}", "{0}"),
    ("checked", f"return {EVALUATE}", "{0}"),
    ("{}[]", f"return {EVALUATE}", "[{0}, {1}]"),
    ("holder", f"return {EVALUATE}", "({0}, 1, {1})"),
    ("text", f"return repr(plpy.execute('SELECT $1 v, pg_typeof($1)', [{EVALUATE}])[0])", "{0}"),
]


def outcomes(conn, type_name, result, source, codes):
    with conn.transaction(force_rollback=True):
        conn.execute(f"""
            CREATE DOMAIN checked AS {type_name} CHECK (VALUE::text <> '7');
            CREATE TYPE holder AS (first {type_name}, pad int2, last {type_name});
            CREATE FUNCTION make(code text) RETURNS {result} LANGUAGE plcpy AS {quote(source)};
            CREATE FUNCTION seen(v {result}) RETURNS text LANGUAGE plcpy AS 'return repr(v)'""")
        query = "SELECT outcome('SELECT make($1)', c, %s) FROM unnest(%s::text[]) AS c"
        # A binary form names its type, and these two are made anew for each run.
        sent = "NULL" if result in ("checked", "holder") else "record_send(ROW(v))"
        return [answer for (answer,) in conn.execute(query, [sent, codes])]


def compare(connections, type_name, result, source, codes):
    on, off = (outcomes(conn, type_name, result, source, codes) for conn in connections)
    different = [case for case in zip(codes, on, off, strict=True) if case[1] != case[2]]
    assert not different[:3]
    assert any(not answer.startswith("error") for answer in on), on[:3]


@pytest.mark.parametrize("directive", ["", "# plcpy: native"], ids=["plain", "native"])
@pytest.mark.parametrize("type_name", TYPES)
def test_values_out_of_python(connections, type_name, directive):
    rng = random.Random(f"{SEED} {type_name} {directive}")

    def value():
        return rng.choice([plain.an_oddity, *TYPES[type_name] * 4])(rng)

    for result, body, form in ROUTES:
        codes = [form.format(value(), value()) for _ in range(DRAWS // 2)]
        compare(connections, type_name, result.format(type_name), f"{directive}\n{body}", codes)


@pytest.mark.parametrize("type_name", ["int2", "int4", "int8", "float4", "float8", "numeric"])
def test_buffers(connections, type_name):
    rng = random.Random(f"{SEED} {type_name}")
    codes = [a_buffer(rng) for _ in range(DRAWS)]
    compare(connections, type_name, f"{type_name}[]", f"return {EVALUATE}", codes)


@pytest.mark.parametrize("type_name", native_values.TYPES)
def test_native_values_into_python(connections, type_name):
    rng = random.Random(f"{SEED} {type_name}")
    literals = [native_values.TYPES[type_name](rng) for _ in range(DRAWS)]
    query = f"SELECT shown, same::text FROM unnest(%s::text[]) l, echo(l::{type_name})"
    on, off = (conn.execute(query, [literals]).fetchall() for conn in connections)
    assert len(on) == DRAWS
    assert on == off


def test_rows_of_a_large_result(connections):
    body = """
        rows = plpy.execute(f"SELECT {columns} FROM generate_series(1, 1200) n")
        rows[1100]["more"] = 1
        return repr(list(rows))"""
    on, off = [], []
    for conn, shown in zip(connections, (on, off), strict=True):
        with conn.transaction(force_rollback=True):
            conn.execute(
                f"CREATE FUNCTION f(columns text) RETURNS text LANGUAGE plcpy AS {quote(body)}"
            )
            for columns in ("n, -n AS a, 0 AS n", "n AS __class__, n AS __dict__", 'n "é ", n __x'):
                shown.append(conn.execute("SELECT f(%s)", [columns]).fetchone())
    assert on == off


@pytest.mark.parametrize("setting", ["on", "off"])
def test_the_type_of_a_dumper_is_dropped(conn, setting):
    conn.execute(f"SET plcpy.shortcuts = {setting}; CREATE TYPE mood AS ENUM ('glad')")
    conn.execute("""
        CREATE FUNCTION f() RETURNS text LANGUAGE plcpy AS $$
        from plcpy.types.enum import EnumInfo, register_enum
        register_enum(info := EnumInfo.fetch(plpy, "mood"))
        # plcpy: body
        return info.enum.glad
        $$""")
    assert conn.execute("SELECT f()").fetchone() == ("glad",)
    conn.execute("DROP TYPE mood")
    with pytest.raises(psycopg.Error, match="is of no type"):
        conn.execute("SELECT f()")
