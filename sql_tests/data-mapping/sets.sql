-- Set-returning functions.
\set topic sets
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TYPE stop AS (line text, station text);
CREATE FUNCTION from_sequence(line text) RETURNS SETOF stop LANGUAGE plcpy AS $$
return ([line, "North"], (line, "Centre"), {"line": line, "station": "South"})
$$;
CREATE FUNCTION from_iterator(line text) RETURNS SETOF stop LANGUAGE plcpy AS $$
class Route:
    left = ["South", "North"]
    def __iter__(self):
        return self
    def __next__(self):
        if not self.left:
            raise StopIteration
        return line, self.left.pop()
return Route()
$$;
CREATE FUNCTION from_generator(line text) RETURNS SETOF stop LANGUAGE plcpy AS $$
for station in ("North", "South"):
    yield line, station
$$;
SELECT * FROM from_sequence('red');
SELECT * FROM from_iterator('green');
SELECT * FROM from_generator('blue');
SELECT from_generator('blue');

-- Any iterable will do.
SELECT returned('SETOF text', '[]', '["a", None]', '{"only"}', '{"k": 1}', '"abc"', 'range(3)',
                'map(hex, (1, 2))', '(n * n for n in (2, 3))', 'None', '5');
SELECT returned('SETOF int', '[1, "x"]');
SELECT returned('SETOF stop', '[None, ("a", "b"), "(c,d)"]', '[("a",)]');
CREATE FUNCTION voids() RETURNS SETOF void LANGUAGE plcpy AS $$ return [None, None] $$;
SELECT count(*) FROM voids();
CREATE FUNCTION not_iterable() RETURNS SETOF int LANGUAGE plcpy AS $$ return 5 $$;
SELECT not_iterable();
CREATE FUNCTION lists() RETURNS SETOF int[] LANGUAGE plcpy AS $$ return [[1], [], [[2], [3]]] $$;
SELECT * FROM lists();

-- Columns from OUT parameters, from TABLE and from the caller.
CREATE FUNCTION repeated(n int, OUT int, OUT int) RETURNS SETOF record LANGUAGE plcpy AS $$
return [(7, 8)] * n
$$;
SELECT * FROM repeated(2);
CREATE FUNCTION squares(n int) RETURNS TABLE (root int, square int) LANGUAGE plcpy AS $$
return ({"root": i, "square": i * i} for i in range(n))
$$;
SELECT * FROM squares(3) WITH ORDINALITY;
CREATE FUNCTION one_column() RETURNS TABLE (n int) LANGUAGE plcpy AS $$ return [1, 2] $$;
SELECT * FROM one_column();
CREATE FUNCTION untyped() RETURNS SETOF record LANGUAGE plcpy AS $$
return [(1, 2), None, "(3,4)"]
$$;
SELECT * FROM untyped() AS t (a int, b numeric(2, 1));
SELECT * FROM untyped() AS t (a text, b text);
SELECT untyped();

-- A row is converted as it is yielded, so the generator may reuse it.
CREATE FUNCTION reused() RETURNS SETOF stop LANGUAGE plcpy AS $$
row = {"line": "x"}
for row["station"] in "ab":
    yield row
$$;
SELECT * FROM reused();

-- In a select list, rows are made only when they are wanted.
CREATE FUNCTION endless(name text) RETURNS SETOF int LANGUAGE plcpy AS $$
import itertools
log = GD.setdefault("log", [])
try:
    for n in itertools.count(1):
        log.append(f"{name}{n}")
        yield n
finally:
    log.append(f"{name} closed")
$$;
CREATE FUNCTION log() RETURNS text LANGUAGE plcpy AS $$ return GD.pop("log", None) $$;
SELECT endless('a') LIMIT 2;
SELECT log();
BEGIN;
DECLARE slow CURSOR FOR SELECT endless('b');
FETCH 2 FROM slow;
SELECT endless('c') LIMIT 1;
FETCH 1 FROM slow;
CLOSE slow;
COMMIT;
SELECT log();

-- A set that is cut short starts afresh when it is scanned again.
SELECT n, (SELECT sum(e) FROM (SELECT endless('d') LIMIT n) AS s (e))
FROM generate_series(1, 3) AS n;
SELECT n, s.* FROM generate_series(0, 2) AS n, LATERAL squares(n) AS s;
SELECT squares(2), squares(3), n FROM generate_series(1, 2) AS n;

-- A generator may run queries between its rows, itself among them.
CREATE FUNCTION paths(depth int) RETURNS SETOF text LANGUAGE plcpy AS $$
if depth == 0:
    yield ""
    return
for turn in "LR":
    for row in plpy.execute(f"SELECT paths({depth - 1}) AS rest"):
        yield f"{turn}{depth}{row['rest']}"
$$;
SELECT paths(2);

-- A STRICT function gives no rows for NULL.
ALTER FUNCTION squares STRICT;
SELECT count(*) FROM squares(NULL);

-- A cursor can go back over a set, and keep it past the transaction.
BEGIN;
DECLARE kept SCROLL CURSOR WITH HOLD FOR SELECT * FROM squares(3);
FETCH LAST FROM kept;
COMMIT;
FETCH BACKWARD ALL FROM kept;
CLOSE kept;

-- More rows than work_mem holds.
SET work_mem = '64kB';
SELECT count(*), sum(square) FROM squares(20000);

\i :tests/sql/include/finish.psql
