-- plpy.execute with the text of a query.
\set topic queries
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TABLE fruit (id serial, name text, price numeric(4, 2));
SELECT prompt($$
plpy.execute("INSERT INTO fruit (name, price) VALUES ('fig', 1), ('kiwi', 0.5), ('açaí', NULL)")
plpy.execute("SELECT * FROM fruit ORDER BY id")
plpy.execute("SELECT name FROM fruit ORDER BY id", 2)
len(plpy.execute("SELECT name FROM fruit", 0))
plpy.execute("SELECT name FROM fruit WHERE false")
plpy.execute("UPDATE fruit SET price = price * 2 WHERE id < 3")
plpy.execute("UPDATE fruit SET price = 3 WHERE name = 'açaí' RETURNING id")
plpy.execute("INSERT INTO fruit (name) VALUES ('lime'), ('plum') RETURNING name", 1)
plpy.execute("DELETE FROM fruit WHERE price IS NULL RETURNING name")
plpy.execute("DELETE FROM fruit WHERE false")
plpy.execute("MERGE INTO fruit USING (SELECT 1) s ON id = 1 WHEN MATCHED THEN UPDATE SET price = 9")
$$);

-- Utility commands, with and without rows. Of several statements, the last one answers.
SELECT prompt($$
plpy.execute("CREATE TABLE copied AS SELECT * FROM fruit")
plpy.execute("SELECT * INTO copied_again FROM fruit")
plpy.execute("SHOW DateStyle")
plpy.execute("EXPLAIN (COSTS OFF) SELECT 1")
plpy.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (1); SELECT n FROM t")
plpy.execute("SELECT 1 AS a; DELETE FROM t")
plpy.execute("SELECT 1 AS a; SELECT 'x' AS b, 2 AS c")
plpy.execute("")
plpy.execute("-- only a comment")
plpy.execute("CREATE RULE ignore AS ON INSERT TO t DO INSTEAD NOTHING")
plpy.execute("INSERT INTO t VALUES (1)")
plpy.execute("PREPARE twice(int) AS SELECT $1 * 2 AS n; EXECUTE twice(4)")
plpy.execute("DECLARE c CURSOR FOR SELECT id FROM fruit ORDER BY id")
plpy.execute("FETCH 2 FROM c")
plpy.execute("MOVE 1 IN c")
plpy.execute("CREATE PROCEDURE p(INOUT n int) LANGUAGE sql AS 'SELECT n + 1'; CALL p(1)")
$$);

-- Rows are converted as arguments are.
SELECT prompt($$
plpy.execute("SELECT true AS b, 1.5::float8 AS f, 'a'::bytea AS y, ARRAY[[1, NULL]] AS a")[0]
plpy.execute("SELECT fruit, ARRAY[fruit] AS many FROM fruit WHERE id = 1")[0]
plpy.execute("SELECT ROW(1, ROW('a'::text, 2)) AS r, 'literal' AS u, NULL AS n")[0]
list(plpy.execute("SELECT ROW(1) AS r UNION ALL SELECT ROW('a'::text, 2)"))
plpy.execute("SELECT 1, 2 AS a, 3 AS a")[0]
plpy.execute("SELECT FROM fruit")
plpy.execute("SELECT pg_sleep(0)")[0]
$$);

-- What cannot be run.
SELECT prompt($$
plpy.execute("COMMIT")
plpy.execute("SAVEPOINT s")
plpy.execute("COPY fruit TO STDOUT")
plpy.execute("SELECT $1")
plpy.execute("SELECT 1", -1)
plpy.execute()
plpy.execute(None)
plpy.execute(b"SELECT 1")
plpy.execute("SELECT 1", "many")  # any wording
plpy.execute(query="SELECT 1")  # any wording
$$);

-- A failed call is undone as a whole, and earlier ones stay.
SELECT prompt($$
plpy.execute("DELETE FROM copied WHERE id = 1").nrows()
plpy.execute("DELETE FROM copied; SELECT 1 / 0")
plpy.execute("SELECT count(*) FROM copied")[0]
$$);

-- A STABLE or IMMUTABLE function cannot write, and sees the snapshot of its caller.
CREATE FUNCTION stable_run(query text) RETURNS text LANGUAGE plcpy STABLE AS $$
return plpy.execute(query)[0]
$$;
CREATE FUNCTION immutable_run(query text) RETURNS text LANGUAGE plcpy IMMUTABLE AS $$
return plpy.prepare(query).execute()[0]
$$;
CREATE FUNCTION volatile_run(query text) RETURNS text LANGUAGE plcpy AS $$
return plpy.execute(query)[0]
$$;
SELECT outcome($$SELECT stable_run('DELETE FROM fruit')$$);
SELECT outcome($$SELECT immutable_run('CREATE TABLE never ()')$$);
SELECT outcome($$SELECT stable_run('SELECT * FROM fruit FOR UPDATE')$$);
CREATE TABLE seen (by_stable text, by_volatile text);
INSERT INTO seen
SELECT stable_run('SELECT count(*) FROM seen'), volatile_run('SELECT count(*) FROM seen')
FROM generate_series(1, 2) RETURNING *;

-- The innermost function's volatility is what counts.
SELECT stable_run($$SELECT volatile_run('DELETE FROM seen RETURNING 1 AS n') AS inner$$);

\i :tests/sql/include/finish.psql
