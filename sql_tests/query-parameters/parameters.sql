-- A parameter is typed as the same value written as a literal would be.
\set topic parameters
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE FUNCTION run(query text, params text) RETURNS SETOF text LANGUAGE plcpy AS $$
from collections import OrderedDict
from datetime import *
from decimal import Decimal
from ipaddress import *
from uuid import UUID
from plcpy.types import Interval
from plcpy.types.json import Json, Jsonb
from plcpy.types.multirange import Int8Multirange, Multirange
from plcpy.types.numeric import Float4, Float8, Int2, Int4, Int8
from plcpy.types.range import Int8Range, Range
def sub(base, *args):
    return type("Sub", (base,), {})(*args)
# plcpy: body
return [repr(row) for row in plpy.execute(query, eval(params))]
$$;
CREATE TABLE things (id uuid, data jsonb, span int8range);

SELECT run('SELECT $1 a, $2 b', '["hello", 10]');
SELECT run('INSERT INTO things VALUES ($1, $2) RETURNING data', '[UUID(int=1), "{}"]');
SELECT run('UPDATE things SET data = $1 RETURNING data', '["[5, 6, 7]"]');
SELECT run('SELECT data -> $1 AS v FROM things', '[2]');
SELECT run('SELECT current_date + $1 = current_date + 2 AS v', '[2]');
SELECT run('SELECT $1 * $2 AS v', '[200, 200]');
SELECT run('SELECT $1 IS NULL AS a, $2 IS NULL AS b, $3 IS NULL AS c', '[None, "", 0]');
SELECT run('SELECT jsonb_build_object($1, $2) AS v', '["key", "value"]');
SELECT run('SELECT jsonb_build_object($1, $2) AS v', '("key", 1.5)');
SELECT run('SELECT count(*) FROM things WHERE id = ANY($1)', '[[str(UUID(int=1)), "f" * 32]]');
SELECT run('SELECT count(*) FROM things WHERE id = ANY($1)', '[[]]');

-- Each place that uses a str or None decides its type.
SELECT run('SELECT $1 + 1 AS a, $1 || $1 AS b, $1::numeric AS c, length($1) AS d', '["007"]');
SELECT run('SELECT count(*) FROM things WHERE $1 IS NULL OR id = $1', '[None]');
SELECT run('SELECT $1 AS v UNION ALL SELECT 2', '["1"]');
SELECT run('SELECT format($1, $2, $3) a, concat($2, $3) b, coalesce($3, 4) c', '["%s %L", "x", None]');
SELECT run('SELECT $1::varchar(2) a, $2::interval day b, $1 IN ($2, $1) c', '["abc", "3"]');
CREATE TABLE sized (code char(3), price numeric(4, 1));
SELECT run('INSERT INTO sized VALUES ($1, $2) RETURNING *', '["a", "1.25"]');
SELECT run('INSERT INTO sized VALUES ($1, $2)', '["abcd", None]');
SELECT run('SELECT $1 AS v ORDER BY 1 LIMIT $2', '["a", "1"]');
SELECT run('SELECT $1 + 1', '["one"]');

-- Values are never pasted into SQL.
SELECT run('SELECT $1 AS v, ''$1'' AS w', $$["'); DROP TABLE things; --"]$$);
SELECT run('SELECT * FROM $1', '["things"]');

-- The natural types.
SELECT code, run('SELECT pg_typeof($1)::text || '' '' || $1::text AS v', '[' || code || ']')
FROM unnest(ARRAY[
    'True', '2 ** 31 - 1', '-2 ** 31', '2 ** 31', '-2 ** 63', '2 ** 63', '0.1', 'Decimal("1.50")',
    'b"a"', 'bytearray(b"a")', 'memoryview(b"a")', '{"a": [1]}', 'Json([1])', 'Jsonb(None)',
    'date(2024, 2, 1)', 'time(1)', 'time(1, tzinfo=timezone.utc)', 'datetime(2024, 2, 1)',
    'datetime(2024, 2, 1, tzinfo=timezone.utc)', 'timedelta(1)', 'Interval(months=1)', 'UUID(int=1)',
    'ip_address("::1")', 'ip_interface("10.0.0.1/8")', 'ip_network("10.0.0.0/8")',
    'Int2(1)', 'Int4(1)', 'Int8(1)', 'Float4(0.1)', 'Float8(1)',
    'sub(int, 2 ** 40)', 'sub(float, 1)', 'sub(date, 2024, 2, 1)', 'sub(list, [1])', 'OrderedDict(a=1)',
    'Range(date(2024, 2, 1))', 'Range(0, Decimal("1.5"))', 'Int8Range(1, 2)', 'Int8Multirange()',
    'Multirange([Range(datetime(2024, 2, 1))])',
    '[1, None]', '[1, 2 ** 40]', '[[1], [2 ** 70]]', '[1, 0.5]', '[1, Decimal("0.5")]', '[True]',
    '[b"a"]', '[{"a": 1}]', '[date(2024, 2, 1)]', '[Int2(1)]', '[Jsonb([1]), Jsonb("a")]',
    '[date(2024, 2, 1), datetime(2024, 2, 1, 3)]', '[ip_network("10.0.0.0/8"), ip_address("::1")]'
]) code;

-- Those that the query decides.
SELECT run('SELECT $1 a, $2 b, $3 c', '[None, sub(str, "x"), ["a"]]');
SELECT run('SELECT $1::text[] v', $$[[["a,b", 'q"\\'], [None, "NULL"]]]$$);
SELECT run('SELECT $1::int[] a, $2::date[] b', '[[None], ["2024-02-01", date(2024, 2, 2)]]');
SELECT run('UPDATE things SET span = $1 RETURNING span', '[Range(None, 5, "(]")]');
SELECT run('SELECT $1::int4multirange a, $2::numrange[] b',
    '[Multirange([Range(1, 2), Range(3)]), [Range(empty=True), Range(1, 2)]]');
SELECT run('SELECT $1::things v', '[(None, {"a": "b"}, Range(1, 2))]');

-- One that cannot be adapted is named by its position and class.
SELECT run('SELECT $1, $2', '[1, object()]');
SELECT run('SELECT $1', '[{1}]');
SELECT run('SELECT $1', '[[1j]]');
SELECT run('SELECT $1', '[[1, date(2024, 2, 1)]]');
SELECT run('SELECT $1', '[[time(1), timedelta(1)]]');
SELECT run('SELECT $1, $2', '[1, ["a", 1j]]');
SELECT run('SELECT $1, $2', '[1, (1, 1j)]');
SELECT run('SELECT $1, $2', '[1, {"a": 1j}]');
SELECT run('SELECT $1', '[[[1], [2, 3]]]');
SELECT run('SELECT $1', '[Int2(2 ** 20)]');
SELECT run('SELECT $1', '["a\0b"]');
SELECT run('SELECT $1, $2', '[1]');
SELECT run('SELECT $1', '[1, 2]');
SELECT run('SELECT $1', '"a"');
SELECT run('SELECT $1', '{"a": 1}');

-- A limit, a cursor, and the native directive.
DO LANGUAGE plcpy $$
# plcpy: native
query = "SELECT n, $2::date + n AS day, $3::jsonb AS doc FROM generate_series(1, $1) n"
plpy.notice(list(plpy.execute(query, [5, "2024-02-01", "{}"], 1)))
plpy.notice(len(plpy.execute("SELECT generate_series(1, 5)", 2)))
with plpy.cursor(query, (2, None, "[1]")) as cursor:
    plpy.notice(next(cursor))
plpy.notice(plpy.execute("SELECT count(*) FROM pg_cursors")[0])
try:
    with plpy.cursor("SELECT 1") as cursor:
        raise KeyError
except KeyError:
    cursor.fetch(1)
$$;

\i :tests/sql/include/finish.psql
