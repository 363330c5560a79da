"""A query with parameters means what it would if it were parsed now, and is still kept."""

import psycopg
import pytest

from statements import block, define, evaluate, notices, value

# The server gives a saved query a lasting plan once that has been run more than five times.
RUN = """
    for _ in range(times):
        try:
            rows = [tuple(row.values()) for row in plpy.execute(query, [1])]
        except plpy.SPIError as error:
            rows = error.sqlstate, str(error), error.spidata[4]
    return rows
"""
KEPT = (
    """SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'CachedPlan' AND ident = %s"""
)
SQL_FUNCTION = "CREATE FUNCTION {} LANGUAGE sql STABLE AS $$ SELECT {} $$"

# What stands, the query, and what then changes its meaning.
CHANGES = {
    "temporary table": (
        "CREATE TABLE t AS SELECT 1 a; CREATE TEMP TABLE other ()",
        "SELECT a + $1 FROM t",
        "CREATE TEMP TABLE t AS SELECT 2 a",
    ),
    "table earlier on the path": (
        "CREATE SCHEMA s; SET search_path = s, public; CREATE TABLE public.t AS SELECT 1 a",
        "SELECT a + $1 FROM t",
        "CREATE TABLE s.t AS SELECT 2 a",
    ),
    "better overload": (
        "CREATE FUNCTION g(numeric) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'",
        "SELECT g($1)",
        "CREATE FUNCTION g(int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 2; END'",
    ),
    "renamed type": (
        "CREATE DOMAIN d AS int",
        "SELECT $1::d",
        "ALTER DOMAIN d RENAME TO e; CREATE DOMAIN d AS text",
    ),
    "new cast": (
        "CREATE TYPE m AS ENUM ('1'); CREATE FUNCTION c(m) RETURNS text RETURN 'cast'",
        "SELECT '1'::m::text || $1",
        "CREATE CAST (m AS text) WITH FUNCTION c(m)",
    ),
    "enum label": (
        "CREATE TYPE m AS ENUM ('a', 'b')",
        "SELECT 'a'::m::text || $1",
        "ALTER TYPE m RENAME VALUE 'a' TO 'z'",
    ),
    "TimeZone": (
        "",
        "SELECT extract(epoch FROM timestamptz '2000-01-01') + $1",
        "SET TimeZone = 9",
    ),
    "DateStyle": ("", "SELECT extract(day FROM date '01/02/2000') + $1", "SET DateStyle = DMY"),
    "DateStyle in an array": (
        "",
        "SELECT extract(day FROM ('{01/02/2000}'::date[])[$1])",
        "SET DateStyle = DMY",
    ),
    "DateStyle that refuses": ("", "SELECT date '01/13/2000' + $1", "SET DateStyle = DMY"),
    "IntervalStyle": (
        "",
        "SELECT extract(epoch FROM interval '-1 2:00') + $1",
        "SET IntervalStyle = sql_standard",
    ),
    "array_nulls": ("", "SELECT ('{NULL}'::text[])[$1]", "SET array_nulls = off"),
    "= NULL": ("", "SELECT $1 = NULL", "SET transform_null_equals = on"),
    "backslash": (
        "SET escape_string_warning = off",
        r"SELECT length('\\') + $1",
        "SET standard_conforming_strings = off",
    ),
    "literal in an inlined function": (
        SQL_FUNCTION.format("g() RETURNS numeric", "extract(epoch FROM timestamptz '2000-01-01')"),
        "SELECT g() + $1",
        "SET TimeZone = 9",
    ),
    "immutable function that is not": (
        """CREATE FUNCTION g() RETURNS text IMMUTABLE LANGUAGE plpgsql
           AS $$ BEGIN RETURN current_setting('work_mem'); END $$""",
        "SELECT g() || $1",
        "SET work_mem = 77",
    ),
    "folded float": ("", "SELECT (0.1::float8 + 0.2)::text || $1", "SET extra_float_digits = 0"),
    "folded bytea": (
        "",
        "SELECT b::text || $1 FROM (VALUES ('ab'::bytea)) t(b)",
        "SET bytea_output = escape",
    ),
    "folded name": ("", "SELECT quote_ident('a') || $1", "SET quote_all_identifiers = on"),
    "folded words": (
        "CREATE TEXT SEARCH CONFIGURATION c (COPY = english)",
        "SELECT to_tsvector('c', 'running')::text || $1",
        "ALTER TEXT SEARCH CONFIGURATION c ALTER MAPPING REPLACE english_stem WITH simple",
    ),
    "another role": (
        "CREATE SCHEMA s; CREATE TABLE s.t AS SELECT 1 a; GRANT SELECT ON s.t TO PUBLIC",
        "SELECT a + $1 FROM s.t",
        "SET ROLE {role}",
    ),
    "USAGE revoked": (
        """CREATE SCHEMA s; CREATE FUNCTION s.g(int) RETURNS int LANGUAGE internal AS 'int4abs';
           GRANT USAGE ON SCHEMA s TO {role}; SET ROLE {role}""",
        "SELECT s.g($1)",
        "RESET ROLE; REVOKE USAGE ON SCHEMA s FROM {role}; SET ROLE {role}",
    ),
    "membership revoked": (
        """CREATE SCHEMA s; CREATE TABLE s.t AS SELECT 1 a; GRANT SELECT ON s.t TO PUBLIC;
           GRANT pg_read_all_data TO {role}; SET ROLE {role}""",
        "SELECT a + $1 FROM s.t",
        "RESET ROLE; REVOKE pg_read_all_data FROM {role}; SET ROLE {role}",
    ),
}


def prepare(conn):
    define(conn, "public.run(query text, times int DEFAULT 8) RETURNS text", RUN)


def run(conn, query):
    return conn.execute("SELECT public.run(%s)", [query]).fetchone()[0]


@pytest.mark.parametrize("change", CHANGES)
def test_the_meaning_is_that_of_a_new_parse(conn, make_role, change):
    role = make_role()
    before, query, after = (text.replace("{role}", role) for text in CHANGES[change])
    prepare(conn)
    conn.execute(before)
    first = run(conn, query)
    conn.execute(after)
    second = run(conn, query)
    assert second != first
    assert second == run(conn, f"{query} ")


def test_now_is_read_again(conn):
    prepare(conn)
    for _ in range(2):
        assert run(conn, "SELECT timestamptz 'now' = now() AND $1 = 1") == "[(True,)]"


def test_a_notice_of_the_parser_is_repeated(conn):
    prepare(conn)
    messages = notices(conn)
    run(conn, f"SELECT $1 AS {'x' * 70}")
    assert len(messages) == 8


def test_a_change_between_the_rows_of_executemany(conn):
    conn.execute("CREATE TABLE t (n int); CREATE TEMP TABLE other ()")
    body = """
        def rows():
            yield [1]
            plpy.execute("CREATE TEMP TABLE t (n int)")
            yield [2]
        plpy.executemany("INSERT INTO t VALUES ($1)", rows())
    """
    conn.execute(block(body))
    assert value(conn, "SELECT ((TABLE public.t), (TABLE pg_temp.t))::text") == "(1,2)"


def test_a_change_by_another_connection(db, conn):
    prepare(conn)
    conn.execute("CREATE SCHEMA s; SET search_path = s, public")
    conn.execute("CREATE TABLE public.t AS SELECT 1 a")
    assert run(conn, "SELECT a + $1 FROM t") == "[(2,)]"
    db.connect().execute("CREATE TABLE s.t AS SELECT 2 a")
    assert run(conn, "SELECT a + $1 FROM t") == "[(3,)]"


@pytest.mark.parametrize("shortcuts", ["on", "off"])
@pytest.mark.parametrize(
    "query",
    [
        "SELECT n FROM t WHERE n = $1",
        "SELECT n || 'x' FROM t WHERE n = $1 GROUP BY n || 'x'",
        "UPDATE t SET m = 'a' WHERE n = $1 AND now() - interval '1 day' > '2000-01-01'",
        "SELECT $1 = ANY ('{1,2}'), 't'::regclass > 0",
    ],
)
def test_what_can_be_kept_is(conn, query, shortcuts):
    prepare(conn)
    conn.execute("CREATE TYPE m AS ENUM ('a'); CREATE TABLE t (n int, m m)")
    conn.execute(f"SET plcpy.shortcuts = {shortcuts}")
    # A change to the catalogs, by autovacuum for one, starts the count again.
    kept = (run(conn, query) and conn.execute(KEPT, [query]).fetchone()[0] for _ in range(5))
    assert any(kept) == (shortcuts == "on")


def test_only_a_superuser_can_turn_shortcuts_off(db, make_role):
    conn = db.connect()
    assert evaluate(conn, "return 1") == "1"
    conn.execute(f"SET ROLE {make_role()}")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        conn.execute("SET plcpy.shortcuts = off")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT 1 FROM t WHERE a::int > 0 OR $1 = 1",
        "SELECT count(*) + 1 FROM t WHERE NOT (a::int > 0 AND $1 = 0) AND a <> 'x'",
        "SELECT CASE WHEN $1 = 0 THEN 1 / 0 ELSE 1 END FROM t",
        "SELECT CASE $1 WHEN 0 THEN 1 / 0 ELSE 1 END FROM t",
        "SELECT coalesce($1, 1 / 0) FROM t",
    ],
)
def test_an_operand_that_the_values_make_dead_is_never_computed(conn, query):
    conn.execute("CREATE TABLE t AS SELECT 'x' a; ANALYZE t")
    assert evaluate(conn, f"query, times = {query!r}, 10", RUN) == "[(1,)]"


def test_comparisons_with_columns_keep_their_plan(conn):
    query = "SELECT 1 FROM t WHERE a = $1 AND (a > $1 OR a <= $1)"
    conn.execute("CREATE TABLE t AS SELECT 1 a; ANALYZE t")
    assert evaluate(conn, f"query, times = {query!r}, 10", RUN) == "[(1,)]"
    assert conn.execute(KEPT, [query]).fetchone() == (1,)
