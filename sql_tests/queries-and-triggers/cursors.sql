-- plpy.cursor.
\set topic cursors
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE VIEW five AS SELECT generate_series(1, 5) AS n;
SELECT prompt($$
[row["n"] for row in plpy.cursor("TABLE five")]
c = plpy.cursor("TABLE five")
type(c), iter(c) is c
c.fetch(2)
next(c)
c.fetch(10)
c.fetch(10)
next(c, "the end"), next(c, "still the end")
c.close()
c.close()
c.fetch(1)
next(c)
$$);

-- Iterating and fetching share one position.
SELECT prompt($$
c = plpy.cursor("SELECT generate_series(1, 1000) AS n")
next(c), c.fetch(2)[:], next(c)
[next(c)["n"] for _ in range(300)][-1], c.fetch(1)[0], len(c.fetch(600)), next(c), len(list(c))
batch = plpy.cursor("TABLE five").fetch(3)
batch.nrows(), batch.status(), batch[1:]
plpy.cursor("TABLE five").fetch(0)
$$);

-- From a plan; several at once; other statements that give rows.
CREATE TABLE log (n int);
SELECT prompt($$
above = plpy.prepare("SELECT n FROM five WHERE n > $1", ["int"])
list(zip(plpy.cursor(above, [3]), above.cursor(["1"])))
list(above.cursor([None])), len(list(plpy.prepare("TABLE five").cursor()))
list(plpy.cursor("INSERT INTO log VALUES (1), (2) RETURNING n"))
list(plpy.cursor("SHOW TimeZone"))
list(plpy.cursor("SELECT ROW(1, 'a'::text) AS r, ARRAY[1.5] AS a"))
$$);

-- Mistakes.
SELECT prompt($$
above = plpy.prepare("SELECT n FROM five WHERE n > $1", ["int"])
above.cursor()
plpy.cursor(above, [1, 2])
plpy.cursor(above, "1")
plpy.cursor(above, ["x"])
plpy.cursor()
plpy.cursor("SELEC")
plpy.cursor("DELETE FROM log")
plpy.cursor("SELECT 1; SELECT 2")
plpy.cursor("TABLE five").fetch()  # any wording
plpy.cursor("TABLE five").fetch("1")  # any wording
$$);

-- A row is computed only when it is asked for: its effects and its errors wait until then.
CREATE SEQUENCE ticket;
SELECT prompt($$
c = plpy.cursor("SELECT nextval('ticket') FROM five")
next(c), next(c), plpy.execute("SELECT currval('ticket')")[0]
c = plpy.cursor("SELECT 6 / (3 - n) AS q FROM generate_series(1, 5) AS n")
next(c), next(c)
next(c)
$$);

-- A cursor sees the table as it was when it was opened.
SELECT prompt($$
c = plpy.cursor("TABLE log")
plpy.execute("DELETE FROM log").nrows()
list(c)
$$);

-- It is closed when it is dropped, and by the rollback of what it was opened in.
SELECT prompt($$
def count(): return plpy.execute("SELECT count(*) FROM pg_cursors WHERE name <> ''")[0]["count"]
c = plpy.cursor("TABLE five")
count()
del c
count()
outer = plpy.cursor("TABLE five")
with plpy.subtransaction():
    kept = plpy.cursor("TABLE five")
with plpy.subtransaction():
    next(outer)
    lost = plpy.cursor("TABLE five")
    raise KeyError("undo")
next(outer), next(kept)
next(lost)
lost.fetch(1)
lost.close()
$$);
BEGIN;
DO LANGUAGE plcpy $$ GD["shared"] = plpy.cursor("TABLE five") $$;
SELECT prompt('next(shared)');
SELECT prompt('next(shared)');
ROLLBACK;
SELECT prompt('next(shared)');

-- A function may hand its cursor on as its set.
CREATE FUNCTION streamed() RETURNS SETOF five LANGUAGE plcpy AS $$
return plpy.cursor("TABLE five")
$$;
SELECT streamed() LIMIT 2;
SELECT sum(n) FROM streamed();

-- A cursor computes the rows that Python asks for, and no more.
CREATE TABLE walked AS SELECT generate_series(1, 1000) AS n;
DO LANGUAGE plcpy $$
cursor = plpy.cursor("SELECT n FROM walked")
name = plpy.execute("SELECT name FROM pg_cursors WHERE statement = 'SELECT n FROM walked'")[0]["name"]
for row in cursor:
    if row["n"] % 400 == 0:
        plpy.execute(f"UPDATE walked SET n = -n WHERE CURRENT OF {plpy.quote_ident(name)}")
    if row["n"] == 900:
        plpy.notice(plpy.execute(f"FETCH {plpy.quote_ident(name)}")[0], next(cursor))
endless = "WITH RECURSIVE t(n) AS (SELECT 1::int8 UNION ALL SELECT n + 1 FROM t) SELECT n FROM t WHERE n <= 99"
plpy.notice(next(row for row in plpy.cursor(endless) if row["n"] == 99))
$$;
SELECT n FROM walked WHERE n < 0 ORDER BY n;

\i :tests/sql/include/finish.psql
