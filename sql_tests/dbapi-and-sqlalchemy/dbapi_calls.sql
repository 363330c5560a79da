-- plcpy.dbapi: a connection serves one call, of any kind.
\set topic dbapi_calls
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/dbapi.psql

-- Kept past its call, it refuses work. Cleaning up is allowed, and fetched rows stay.
DO LANGUAGE plcpy $$
c = GD["kept"] = GD["connect"]()
GD["plain"] = c.execute("SELECT 1")
GD["named"] = c.cursor("k").execute("SELECT 1")
$$;
SELECT prompt($$
kept.cursor()
kept.commit()
plain.fetchall()
plain.execute("SELECT 1")
named.fetchone()
kept.rollback(), kept.close(), kept.closed
$$);

-- A function that it calls cannot use it either.
DO LANGUAGE plcpy $$
c = GD["outer"] = GD["connect"]()
GD["add"](c, "a")
for code in "seen(outer)", "outer.commit()", "outer.rollback()", "outer.close()":
    plpy.notice(c.execute("SELECT prompt(%s)", [code]).fetchone()[0])
c.commit()
plpy.notice(GD["take"]())
$$;

-- What a called function commits is part of the statement that called it.
CREATE FUNCTION descend(depth int, undone int) RETURNS void LANGUAGE plcpy AS $$
with GD["connect"]() as c:
    GD["add"](c, str(depth))
    if depth < 4:
        c.execute("SELECT descend(%s, %s)", [depth + 1, undone])
    if depth == undone:
        c.rollback()
$$;
SELECT descend(1, 0), prompt('take()');
SELECT descend(1, 3), prompt('take()');

-- A called function may write through plpy, and may not leave writes uncommitted.
SELECT prompt($$
c = connect()
call = lambda code: c.execute("SELECT prompt(%s)", [code]).close()
call("plpy.execute('INSERT INTO step VALUES (1)')"), c.commit(), take()
call("add(connect(), 'forgotten')")
c.rollback(), take()
$$);

-- An exception takes open transactions with it.
SELECT outcome($$DO LANGUAGE plcpy '
GD["add"](GD["connect"](), "a")
GD["add"](GD["connect"](), "b")
raise KeyError'$$);
SELECT prompt($$with connect() as c: add(c, "later")
take()$$);

-- A STABLE function reads.
CREATE FUNCTION stable(source text) RETURNS text LANGUAGE plcpy STABLE AS $$
with GD["connect"]() as c, c.transaction():
    return c.execute(source).fetchall(), c.cursor("k").execute(source).fetchall()
$$;
SELECT stable('SELECT 1');
SELECT outcome($$SELECT stable('INSERT INTO step VALUES (1)')$$);

-- So does a parallel worker.
CREATE FUNCTION doubled(n int) RETURNS int LANGUAGE plcpy STABLE PARALLEL SAFE AS $$
from plcpy import dbapi
with dbapi.connect() as c, c.transaction():
    once, = c.execute("SELECT %s", [n]).fetchone()
    again, = c.cursor("k").execute("SELECT %s", [n]).fetchone()
    c.execute("SAVEPOINT s")
    c.execute("SELECT 1")
    c.execute("ROLLBACK TO s")
return once + again
$$;
CREATE TABLE number WITH (parallel_workers = 2) AS SELECT generate_series(1, 100) AS n;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL parallel_leader_participation = off;
EXPLAIN (COSTS OFF) SELECT sum(doubled(n)) FROM number;
SELECT sum(doubled(n)) FROM number;
SET LOCAL parallel_leader_participation = on;
SELECT sum(doubled(n)) FROM number;
COMMIT;

-- A trigger, whose connection sees the transition tables.
CREATE FUNCTION copied() RETURNS trigger LANGUAGE plcpy AS $$
with GD["connect"]() as c:
    c.execute("INSERT INTO step SELECT n FROM added")
$$;
CREATE TRIGGER copied AFTER INSERT ON number REFERENCING NEW TABLE AS added
    EXECUTE FUNCTION copied();
INSERT INTO number VALUES (7), (8);
SELECT prompt('take()');

-- A procedure may end the real transaction while the connection has none.
CREATE PROCEDURE batches() LANGUAGE plcpy AS $$
c = GD["connect"]()
for name, end in ("kept", plpy.commit), ("undone", plpy.rollback):
    GD["add"](c, name)
    try:
        end()
    except plpy.SPIError as error:
        plpy.notice(error.sqlstate)
    c.commit()
    end()
$$;
CALL batches();
SELECT prompt('take()');

-- The setup section.
CREATE FUNCTION configured() RETURNS text LANGUAGE plcpy AS $$
with GD["connect"]() as c:
    ZONE, = c.execute("SHOW TimeZone").fetchone()
# plcpy: body
return ZONE
$$;
SELECT configured();

\i :tests/sql/include/finish.psql
