"""A query gives the same rows, types or SQLSTATE with parameters as with literals."""

import re

import pytest

SCHEMA = """
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (n int, word text);
CREATE DOMAIN code AS varchar(2) NOT NULL CHECK (VALUE <> 'no');
CREATE TABLE t (id int PRIMARY KEY, c code DEFAULT 'a', b bit(3), m mood, p pair, ns int[],
    doc jsonb, i interval minute, cs code[], at timestamp(0));
INSERT INTO t (id, m, ns, doc) VALUES (1, 'sad', '{1,2}', '{"a": [5, 6]}');
CREATE PROCEDURE twice(INOUT n bigint, word text) LANGUAGE sql AS 'SELECT n * 2';
CREATE FUNCTION outcome(query text, params text) RETURNS text LANGUAGE plcpy AS $$
class Undo(Exception):
    pass
try:
    with plpy.subtransaction():
        result = plpy.execute(query, eval(params))
        raise Undo(list(result), result.coltypes(), result.coltypmods())
except Undo as undo:
    return repr(undo.args)
except plpy.SPIError as error:
    return error.sqlstate
$$;
"""

IN_A_WORKER = """SELECT set_config(name, 'on', true) FROM pg_settings
    WHERE name IN ('force_parallel_mode', 'debug_parallel_query')"""

WORKING = [
    ("SELECT DISTINCT $1, $2 b", "a", None),
    ("SELECT $1 || id, count(*) FROM t GROUP BY $1 || id", "a"),
    ("SELECT $1 AS v FROM t GROUP BY 1 ORDER BY v", "a"),
    ("SELECT v || v FROM (SELECT $1 AS v) s", "a"),
    ("WITH w AS MATERIALIZED (SELECT $1 AS v) SELECT * FROM w", "a"),
    ("VALUES ($1, $2), (2, 'b')", "1", "a"),
    ("SELECT $1 UNION SELECT $2 ORDER BY 1", "b", "a"),
    ("SELECT CASE $1 WHEN $2 THEN $3 ELSE 0 END", "a", "a", "7"),
    ("SELECT nullif($1, 1), greatest($1, 2.5), $1 BETWEEN 1 AND $2", "2", "3"),
    ("SELECT ARRAY[$1, $2] a, ARRAY[$1, 2] b, ARRAY[$1]::mood[] c", None, "a"),
    ("SELECT ROW($1, $2)::pair a, ROW($1, $2)::text b, ($1, $2) < (2, 'a') c", "1", "x y"),
    ("SELECT to_json(ROW($1, $2)), json_build_array($1, $2)", "a", None),
    ('SELECT $1 COLLATE "C" < $2', "B", "a"),
    ("SELECT count($1), string_agg($1, $2), max($1) FROM t", "a", ","),
    ("SELECT lag(id, $1, $2) OVER (ORDER BY id ROWS $1 PRECEDING) FROM t", "1", "9"),
    ("SELECT 1 WHERE $1 AND NOT $2", "yes", "off"),
    ("SELECT id FROM t WHERE m = $1 AND m IN ($1, $2) AND m <> ALL($3)", "sad", "glad", "{}"),
    ("SELECT ns || $1 a, array_append(ns, $2) b, ns[$2] c, $2 = ANY(ns) d FROM t", "{3}", "2"),
    ("SELECT doc[$1][$2] a, doc -> $1 -> $2 b, doc @? $3 c FROM t", "a", 1, "$.a"),
    ("SELECT int4range(1, 5) @> $1, int4range($2, $3)", "[2,3)", "1", None),
    ("SELECT $1::char a, $1::char(5) b, $1::name c, $2::bit(2) d, $2::varbit e", "abc", "101"),
    ("SELECT $1::numeric(3, 1) a, $1::real b, $2::code c, $3::regclass d", "1.25", "abc", "t"),
    ("SELECT CAST($1 AS code)", "abc"),
    ("SELECT substring($1 FROM $2), trim($2 FROM $1) b, $1 LIKE $2 c", "abc", "a"),
    (
        "SELECT timestamp '2024-02-01' AT TIME ZONE $1, date_trunc($2, date '2024-02-03')",
        "CET",
        "month",
    ),
    ("SELECT xmlelement(name a, xmlattributes($1 AS b), $1)", "<"),
    ("SELECT $1 / $2 a, -$1 b, round(1.25, $2) c, repeat('a', $2) d", 7, 2),
    ("SELECT $1 a, $2 b, $3 c", 2**31, 2**63, True),
    ("INSERT INTO t (id, c, b, i) VALUES ($1, $2, $3, $1) RETURNING *", "2", "a  ", "101"),
    ("INSERT INTO t (id, m) SELECT $1, $2 RETURNING *", "2", "glad"),
    ("INSERT INTO t (id, at) VALUES ($1, $2), (3, $2) RETURNING *", 2, "2024-02-01 00:00:00.6"),
    ("INSERT INTO t VALUES ($1) ON CONFLICT (id) DO UPDATE SET p = $2 RETURNING *", 1, "(1,a)"),
    ("UPDATE t SET (m, ns[1], p.n) = ($1, $2, $2), cs = $3 RETURNING *", "glad", "9", "{ab}"),
    ("UPDATE t SET doc[$1] = $2 RETURNING doc", "b", "[1]"),
    ("CALL twice($1, $2)", "21", None),
    # A FETCH straight after the DECLARE trips an assertion of the server's, from any language.
    ("DECLARE c CURSOR FOR SELECT $1 + 1; SELECT; FETCH c", "1"),
    (f"{IN_A_WORKER}; SELECT concat($1, id), $1 + id b FROM t", "1"),
]
FAILING = [
    ("SELECT to_json($1)", "a"),
    ("SELECT $1 + $2", "1", "2"),
    ("SELECT $1 + 1 WHERE false", "one"),
    ("SELECT $1 * $1", 2**30),
    ("SELECT $1::code", None),
    ("SELECT $1::code", "no"),
    ("SELECT $1::record", "(1)"),
    ("SELECT id FROM t WHERE m = $1", 1),
    ("UPDATE t SET c = $1", "abc"),
    ("INSERT INTO t (id, c) VALUES (2, $1), (3, $1)", "abc"),
    ("SELECT array_append(cs, $1) FROM t", "abc"),
    ("UPDATE t SET b = $1", "1"),
    ("UPDATE t SET cs = $1", "{no}"),
]


@pytest.fixture(scope="module")
def client(module_db):
    client = module_db.connect()
    client.execute(SCHEMA)
    return client


def as_literal(value):
    return "NULL" if value is None else f"'{value}'" if isinstance(value, str) else str(value)


@pytest.mark.parametrize("case", WORKING + FAILING, ids=lambda case: case[0])
def test_same_outcome(client, case):
    def outcome(query, params):
        return client.execute("SELECT outcome(%s, %s)", [query, repr(params)]).fetchone()[0]

    query, *params = case
    expected = outcome(re.sub(r"\$(\d)", lambda n: as_literal(params[int(n[1]) - 1]), query), [])
    assert expected.startswith("([{") == (case in WORKING), expected
    # The server turns to a generic plan at the sixth run.
    assert [outcome(query, params) for _ in range(7)] == [expected] * 7
