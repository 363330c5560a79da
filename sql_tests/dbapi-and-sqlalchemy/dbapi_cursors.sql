-- plcpy.dbapi: named cursors, and connections in set-returning functions.
\set topic dbapi_cursors
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/dbapi.psql

-- Rows are computed as they are fetched.
CREATE SEQUENCE computed;
SELECT prompt($$
c = connect()
computed = lambda: c.execute("SELECT last_value FROM computed").fetchone()[0]
k = c.cursor("k")
k.fetchone()
k.execute("SELECT nextval('computed') AS n FROM generate_series(1, %s)", [2500]) is k
k.name, k.description[0].name, k.rowcount, k.rownumber
k.fetchone(), k.fetchmany(2), computed()
k.itersize = 10
next(k), computed(), k.rownumber
k.fetchmany(2), k.scroll(3), k.fetchone(), computed()
k.scroll(20), k.fetchone(), k.rownumber
len(k.fetchall()), k.fetchone(), list(k)
k.execute("VALUES (1), (2)").fetchall()
k.executemany("SELECT 1", [])
k.close()
k.fetchone()
c.rollback()
$$);

SELECT prompt($$
c = connect()
k = c.cursor("k", scrollable=True).execute("SELECT generate_series(1, 5)")
next(k), k.scroll(3, "absolute"), k.fetchone(), k.scroll(-3), k.fetchone()
k.fetchall(), k.scroll(-1), k.fetchone(), k.scroll(0, "absolute"), k.fetchone()
k.scroll(-2)
k = c.cursor("k").execute("SELECT generate_series(1, 5)")
k.fetchmany(3), k.scroll(-2)
c.rollback()
k = c.cursor("k").execute("SELECT 1 / (2 - generate_series(1, 3))")
k.fetchone()
k.fetchone()
seen(c)
c.rollback()
c.cursor("k").execute("DELETE FROM step")
c.rollback()
$$);

-- A cursor lasts as long as the transaction or savepoint that it was opened in.
SELECT prompt($$
c = connect()
portals = lambda: plpy.execute("SELECT count(*) FROM pg_cursors WHERE name <> ''")[0]["count"]
opened = lambda **options: c.cursor("k", **options).execute("SELECT generate_series(1, 9)")
plain, held = opened(), opened(withhold=True)
next(plain), portals(), c.commit(), portals()
next(plain)
held.fetchone(), c.rollback(), held.fetchone()
with c.transaction(): released = opened()
with c.transaction(force_rollback=True): undone = opened(withhold=True); released.fetchone()
released.fetchone()
undone.fetchone()
c.close(), held.closed, portals()
c = connect()
opened().fetchone(), portals()
$$);

-- A cursor feeds writes, on its own connection or another.
SELECT prompt($$
c, other = connect(), connect()
names = lambda: c.cursor("k").execute("SELECT generate_series(1, 1500)::text")
c.cursor().executemany("INSERT INTO step VALUES (%s)", names()); c.commit()
len(take())
other.cursor().executemany("INSERT INTO step VALUES (%s)", names()); other.commit(); c.rollback()
len(take())
$$);

-- A transaction that has only read ends at a yield, and its cursors and savepoints go on.
CREATE FUNCTION streamed(size int) RETURNS SETOF int LANGUAGE plcpy AS $$
with GD["connect"]() as c, c.transaction(), c.transaction(), c.cursor("k") as k:
    k.itersize = 2
    for n, in k.execute("SELECT generate_series(1, %s)", [size]):
        yield n
$$;
SELECT array(SELECT * FROM streamed(5));
SELECT streamed(3), streamed(2);
SELECT streamed(1000000) LIMIT 2;
BEGIN;
DECLARE slowly CURSOR FOR SELECT streamed(5);
FETCH 1 FROM slowly;
SAVEPOINT s;
INSERT INTO step VALUES ('between rows');
FETCH 2 FROM slowly;
ROLLBACK TO s;
FETCH ALL FROM slowly;
COMMIT;
SELECT 1 / (3 - streamed(5));
SELECT count(*) FROM pg_cursors WHERE name <> '';

CREATE FUNCTION returned_cursor() RETURNS TABLE (n int, square int) LANGUAGE plcpy AS $$
return GD["connect"]().cursor("k").execute("SELECT n, n * n FROM generate_series(1, 3) AS n")
$$;
SELECT * FROM returned_cursor();
SELECT returned_cursor();

-- Writes must be committed before each row.
CREATE FUNCTION writes(commits boolean) RETURNS SETOF text LANGUAGE plcpy AS $$
with GD["connect"]() as c:
    for name in "ab":
        GD["add"](c, name)
        if commits:
            c.commit()
        yield name
$$;
\set VERBOSITY terse
SELECT writes(false);
SELECT * FROM writes(false);
\set VERBOSITY default
SELECT writes(true);
SELECT prompt('take()');

\i :tests/sql/include/finish.psql
