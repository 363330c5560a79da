-- plcpy.dbapi: commit, rollback, savepoints, and several connections in one call.
\set topic dbapi_transactions
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/dbapi.psql

SELECT prompt($$
c = connect()
c.commit(), c.rollback()
add(c, "kept"); c.commit(); add(c, "undone")
seen(c), len(plpy.execute("TABLE step"))
c.rollback()
take()
with connect() as c: add(c, "a")
c.closed, take()
with connect() as c: add(c, "a"); raise KeyError("mine")
c.closed, take()
c.close()
c.cursor()
c.commit()
c.rollback()
$$);

-- A commit never ends the caller's transaction, and a rollback leaves the caller's work alone.
BEGIN;
INSERT INTO step VALUES ('caller');
SELECT prompt($$
c = connect(); add(c, "undone"); c.rollback(); add(c, "committed"); c.commit()
seen(c)
$$);
ROLLBACK;
SELECT count(*) FROM step;

-- A failed statement fails the transaction. A mistake that the server never saw does not.
SELECT prompt($$
c = connect(); add(c, "a")
c.execute("SELECT %s", [])
c.execute("SELECT %s", [object()])  # any wording
seen(c)
c.execute("SELECT 1 / 0")
seen(c)
c.execute("SAVEPOINT s")
c.rollback()
seen(c)
add(c, "b")
c.execute("SELECT 1 / 0")
c.commit()
seen(c)
c.execute("SELECT 1 / 0")
c.commit()
add(c, "c"); c.commit()
take()
$$);

-- transaction() blocks.
SELECT prompt($$
c = connect()
with c.transaction(): add(c, "a")
take()
add(c, "outer")
with c.transaction(): add(c, "inner"); c.execute("SELECT 1 / 0")
with c.transaction(force_rollback=True): add(c, "forced")
with c.transaction(), c.transaction(): add(c, "deep")
with c.transaction(): c.commit()
with c.transaction(): c.rollback()
with c.transaction():
    add(c, "before the failure")
    try:
        c.execute("SELECT 1 / 0")
    except dbapi.DataError:
        pass
c.commit()
take()
$$);

-- Savepoints by name.
SELECT prompt($$
c = connect()
run = lambda sql: c.execute(sql).statusmessage
run("SAVEPOINT one"), add(c, "1"), run('savepoint "Two ""2""" ;'), add(c, "2")
run("SAVEPOINT three"), add(c, "3")
run('ROLLBACK TO "Two ""2"""'), seen(c)
add(c, "1")
run("RELEASE one")
run('ROLLBACK WORK TO SAVEPOINT "Two ""2"""'), seen(c)
run("RELEASE three")
add(c, "4"), run("RELEASE SAVEPOINT ONE"), seen(c)
run("ROLLBACK TO one")
c.commit()
take()
$$);

-- Autocommit.
SELECT prompt($$
c = connect(autocommit=True)
add(c, "a")
add(c, "a")
add(c, "b"); c.rollback()
with c.transaction(): add(c, "c"); raise KeyError("mine")
c.execute("SAVEPOINT s")
take()
c.autocommit = False
add(c, "d")
c.autocommit = True
c.rollback()
take()
$$);

-- A connection that has only read is in no other's way, and its rollback takes nothing with it.
SELECT prompt($$
reader, writer = connect(), connect()
seen(reader), add(writer, "a"), seen(reader), add(writer, "b"), seen(reader), writer.commit()
reader.rollback()
take()
seen(reader), add(writer, "c"), reader.close(), writer.commit()
take()
for _ in range(3): connect().execute("SELECT 1")
with connect() as c: add(c, "after some were dropped")
take()
$$);

-- Connections that have written nest. Out of order, nothing happens but the exception.
SELECT prompt($$
first, second = connect(), connect()
add(first, "1"); add(second, "2")
first.commit()
first.rollback()
first.close()
add(first, "3")
seen(first)
second.commit(); add(first, "4"); first.commit()
take()
add(first, "1"); add(second, "2"); second.rollback(); first.commit()
take()
add(first, "1"); add(second, "2"); second.commit()
first.rollback()
take()
$$);

-- Beside plpy.
SELECT prompt($$
c = connect(); add(c, "a")
plpy.execute("INSERT INTO step VALUES ('plpy')")
with plpy.subtransaction(): add(c, "b")
with plpy.subtransaction(): c.commit()
with plpy.subtransaction(): assert seen(c) == ["a"]
c.commit()
take()
seen(c)
plpy.execute("INSERT INTO step VALUES ('plpy')")
c.rollback()
with plpy.subtransaction(): add(c, "c"); c.commit()
take()
with plpy.subtransaction(): seen(c)
take()
with plpy.subtransaction(): add(c, "not committed in the block")
c.rollback()
take()
$$);

-- A forgotten commit.
SELECT prompt($$
c = connect(); add(c, "a")
c.close()
c.closed, take()
c = connect()
try: add(c, "a"); raise KeyError("the reason")
finally: c.close()
c = connect()
try: raise KeyError("no reason, since the write came after it")
except KeyError: add(c, "a"); c.close()
take()
$$);
SELECT prompt($$c = connect(); add(c, "left open")$$);
SELECT prompt($$add(connect(), "dropped"); import gc; gc.collect()$$);
SELECT prompt($$c = connect(); c.execute("CREATE TABLE made ()")$$);
SELECT prompt($$c = connect(); add(c, "locked"); c.commit(); c.execute("TABLE step FOR UPDATE")$$);
SELECT prompt($$c = connect(); add(c, "below a savepoint"); c.execute("SAVEPOINT s"); seen(c)$$);
SELECT prompt($$c = connect(); c.execute("SAVEPOINT s"); add(c, "a"); c.execute("ROLLBACK TO s")
seen(c)$$) LIKE '%seen(c) -> []' AS quiet_with_nothing_to_lose;
SELECT count(*) FROM step;

\i :tests/sql/include/finish.psql
