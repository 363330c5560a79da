-- plpy.commit and plpy.rollback.
\set topic transactions
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TABLE done (n int);
CREATE PROCEDURE keep_even(INOUT last int, label text) LANGUAGE plcpy AS $$
add = plpy.prepare("INSERT INTO done VALUES ($1)", ["int"])
for n in range(last + 1):
    add.execute([n])
    plpy.rollback() if n % 2 else plpy.commit()
plpy.notice(label)
return [n * 10]
$$;
CALL keep_even(5, 'the arguments survive');
DELETE FROM done RETURNING n;

-- What was committed stays when the block fails later.
DO LANGUAGE plcpy $$
plpy.execute("INSERT INTO done VALUES (1)")
plpy.commit()
plpy.execute("INSERT INTO done VALUES (2)")
plpy.error("too late for the first")
$$;
DELETE FROM done RETURNING n;

-- PL/pgSQL may call a procedure that commits.
DO $$ DECLARE n int := 2; BEGIN CALL keep_even(n, 'from PL/pgSQL'); RAISE NOTICE '%', n; END $$;
DELETE FROM done RETURNING n;

-- Where a transaction cannot be ended.
SELECT prompt($$
plpy.commit()
plpy.rollback()
plpy.execute("SELECT 'still usable' AS s")[0]
$$);
BEGIN;
CALL keep_even(0, 'in a transaction block');
ROLLBACK;
DO LANGUAGE plcpy $$
with plpy.subtransaction():
    plpy.commit()
$$;
DO LANGUAGE plcpy $$
with plpy.subtransaction():
    plpy.rollback()
$$;
CREATE PROCEDURE with_setting() LANGUAGE plcpy SET work_mem = '1MB' AS $$ plpy.commit() $$;
CALL with_setting();
CREATE FUNCTION commits() RETURNS void LANGUAGE plcpy AS $$ plpy.commit() $$;
DO LANGUAGE plcpy $$
try:
    plpy.execute("SELECT commits()")
except plpy.SPIError as error:
    plpy.notice(error.sqlstate)
plpy.commit()
$$;

-- A commit that fails can be caught, and a new transaction has begun.
CREATE TABLE checked (n int UNIQUE DEFERRABLE INITIALLY DEFERRED);
DO LANGUAGE plcpy $$
plpy.execute("INSERT INTO checked VALUES (1), (1)")
try:
    plpy.commit()
except plpy.spiexceptions.UniqueViolation as error:
    plpy.notice(error)
plpy.execute("INSERT INTO checked VALUES (2)")
$$;
TABLE checked;
DO LANGUAGE plcpy $$
plpy.execute("INSERT INTO checked VALUES (2)")
plpy.commit()
$$;

-- A cursor goes on across commits and rollbacks, and is gone at the end.
DO LANGUAGE plcpy $$
for row in plpy.cursor("SELECT generate_series(1, 4) AS n"):
    plpy.execute(f"INSERT INTO done VALUES ({row['n']})")
    plpy.commit() if row["n"] % 2 == 0 else plpy.rollback()
$$;
DELETE FROM done RETURNING n;
SELECT count(*) FROM pg_cursors;
DO LANGUAGE plcpy $$
for row in plpy.cursor("UPDATE checked SET n = n + 1 RETURNING n"):
    plpy.commit()
$$;
TABLE checked;

-- Each transaction is a new one. Results outlive the one that they were read in.
CREATE TABLE big AS SELECT string_agg(md5(n::text), '') AS body FROM generate_series(1, 999) AS n;
CREATE TYPE receipt AS (size int);
CREATE PROCEDURE outlive(OUT r receipt) LANGUAGE plcpy AS $$
rows = plpy.execute("SELECT body, txid_current() AS id FROM big")
plpy.execute("DROP TABLE big")
plpy.commit()
plpy.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
plpy.notice(plpy.execute("SELECT txid_current() AS id")[0]["id"] > rows[0]["id"])
plpy.commit()
return [{"size": len(rows[0]["body"])}]
$$;
CALL outlive(NULL);

\i :tests/sql/include/finish.psql
