-- Each native type, at each depth, in each place where a value crosses to or from Python.
\set topic native_positions
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

SET lc_monetary = 'C';
CREATE TYPE times AS RANGE (subtype = time, multirange_type_name = timetable);
CREATE TABLE samples (type text, literal text, python text);
INSERT INTO samples VALUES
    ('date', '2024-02-29', 'date(2024, 2, 29)'),
    ('time', '01:02:03.5', 'time(1, 2, 3, 500000)'),
    ('timetz', '01:02+03', 'time(1, 2, tzinfo=timezone(timedelta(hours=3)))'),
    ('timestamp', '2024-02-29 01:02', 'datetime(2024, 2, 29, 1, 2)'),
    ('timestamptz', '2024-02-29 01:02Z', 'datetime(2024, 2, 29, 1, 2, tzinfo=timezone.utc)'),
    ('interval', '1 mon 2 days', 'Interval(2, months=1)'),
    ('uuid', '00000000-0000-0000-0000-000000000001', 'UUID(int=1)'),
    ('inet', '10.1.2.3/8', 'ip_interface("10.1.2.3/8")'),
    ('cidr', '10.0.0.0/8', 'ip_network("10.0.0.0/8")'),
    ('json', '{"a": [1, null]}', '{"a": [1, None]}'),
    ('jsonb', '{"a": [1.10, "b"]}', '{"a": [1.1, "b"]}'),
    ('money', '1.25', 'Decimal("1.25")'),
    ('daterange', '[2024-01-01,)', 'Range(date(2024, 1, 1))'),
    ('times', '(01:00,02:00]', 'Range(time(1), time(2), "(]")'),
    ('timetable', '{[01:00,02:00)}', 'Multirange([Range(time(1), time(2))])');

-- For each depth: the type, and an SQL and a Python expression in terms of the sample.
CREATE TABLE depths (depth text, type text, sql text, python text);
INSERT INTO depths VALUES
    ('itself', '%s', '%s', '%s'),
    ('domain', 'work.dom', '%s::work.dom', '%s'),
    ('array', '%s[]', 'ARRAY[[%1$s, NULL], [NULL, %1$s]]', '[[%1$s, None], [None, %1$s]]'),
    ('composite', 'work.pair', 'ROW(%s, NULL)::work.pair', '{"v": %s, "vs": None}'),
    ('all at once', 'work.pairs', 'ARRAY[ROW(NULL, ARRAY[%s])::work.pair]::work.pairs',
        '[{"v": None, "vs": [%s]}]');

-- Makes a function for each place. Each one compares what it gets, and hands it back.
CREATE FUNCTION failures(type text, sql text, python text) RETURNS SETOF text LANGUAGE plcpy AS $$
PRELUDE = """
# plcpy: native
from datetime import *
from decimal import Decimal
from ipaddress import *
from uuid import UUID
from plcpy.types import Interval
from plcpy.types.multirange import Multirange
from plcpy.types.range import Range
def check(value):
    if value != {python} or type(value) is not type({python}):
        plpy.error(repr(value))
    return value
# plcpy: body
"""
PLACES = {
    "result": ("(x {type}) RETURNS {type}", "return check(x)", "SELECT work.f({sql})"),
    "OUT": ("(x {type}, OUT n int, OUT y {type})", "return 1, check(x)", "SELECT (work.f({sql})).y"),
    "set": ("(x {type}) RETURNS SETOF {type}", "yield check(x)", "SELECT work.f({sql})"),
    "query": (
        "() RETURNS {type}",
        "return check(plpy.execute('''SELECT {sql} AS v ''')[0]['v'])",
        "SELECT work.f()",
    ),
    "plan and cursor": (
        "(x {type}) RETURNS {type}",
        "return check(next(plpy.prepare('SELECT $1 AS v', ['{type}']).cursor([x]))['v'])",
        "SELECT work.f({sql})",
    ),
    "columns": (
        "() RETURNS {type}",
        "return check(plpy.columns('''SELECT {sql} AS v ''')['v'][0])",
        "SELECT work.f()",
    ),
    "trigger": (
        "() RETURNS trigger",
        "TD['new']['b'] = check(TD['new']['a']); return 'MODIFY'",
        "CREATE TABLE work.t (a {type}, b {type});"
        "CREATE TRIGGER f BEFORE INSERT ON work.t FOR EACH ROW EXECUTE FUNCTION work.f();"
        "INSERT INTO work.t VALUES ({sql}) RETURNING b",
    ),
}
# plcpy: body
[wanted] = plpy.execute(f"SELECT {sql}")[0].values()
for place, texts in PLACES.items():
    signature, body, query = (text.format(type=type, sql=sql) for text in texts)
    source = plpy.quote_literal(PRELUDE.format(python=python) + body)
    plpy.execute(f"CREATE FUNCTION work.f{signature} LANGUAGE plcpy AS {source}")
    try:
        [got] = plpy.execute(query)[0].values()
    except plpy.SPIError as error:
        got = error
    if got != wanted:
        yield f"{place}: {got}"
    plpy.execute("DROP FUNCTION work.f CASCADE; DROP TABLE IF EXISTS work.t")
$$;

CREATE FUNCTION try(sample samples) RETURNS SETOF text LANGUAGE plpgsql
SET client_min_messages = warning AS $$
BEGIN
    EXECUTE format('CREATE SCHEMA work; CREATE DOMAIN work.dom AS %1$s;
        CREATE TYPE work.pair AS (v %1$s, vs work.dom[]);
        CREATE DOMAIN work.pairs AS work.pair[]', sample.type);
    RETURN QUERY SELECT depth || ', ' || failure FROM depths, failures(format(type, sample.type),
        format(sql, format('%L::%s', sample.literal, sample.type)),
        format(python, sample.python)) failure;
    DROP SCHEMA work CASCADE;
END
$$;
SELECT type, ARRAY(SELECT try(samples)) FROM samples;

-- A wrong expectation is noticed everywhere.
SELECT count(*) FROM try(('date', '2024-02-29', 'date(2024, 2, 28)'));

\i :tests/sql/include/finish.psql
