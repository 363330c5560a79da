-- What a trigger function is told, and when it runs.
\set topic triggers
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE FUNCTION report() RETURNS trigger LANGUAGE plcpy AS $$
relid = plpy.execute(f"SELECT '{TD['table_name']}'::regclass::oid::text AS id")[0]["id"]
assert TD.pop("relid") == relid
plpy.notice(" ".join(f"{key}={value!r}" for key, value in sorted(TD.items())))
$$;
CREATE TABLE pet (id int, name text);
CREATE TRIGGER a BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON pet EXECUTE FUNCTION report();
CREATE TRIGGER b BEFORE INSERT OR UPDATE OR DELETE ON pet
    FOR EACH ROW EXECUTE FUNCTION report(1, 'é');
CREATE TRIGGER c AFTER INSERT OR UPDATE OR DELETE ON pet FOR EACH ROW EXECUTE FUNCTION report();
CREATE TRIGGER d AFTER INSERT OR TRUNCATE ON pet EXECUTE FUNCTION report('');
INSERT INTO pet VALUES (1, 'Rex');
UPDATE pet SET name = NULL;
DELETE FROM pet;
TRUNCATE pet;

-- On a view.
CREATE VIEW shown AS SELECT 1 AS id;
CREATE TRIGGER e INSTEAD OF INSERT OR UPDATE OR DELETE ON shown
    FOR EACH ROW EXECUTE FUNCTION report();
INSERT INTO shown VALUES (2) RETURNING id;
UPDATE shown SET id = 3 RETURNING id;
DELETE FROM shown RETURNING id;

-- Dropped columns are absent, and so is a generated one until it has been computed.
CREATE TABLE box (gone int, side int, volume int GENERATED ALWAYS AS (side * side * side) STORED);
ALTER TABLE box DROP gone;
CREATE FUNCTION rows_only() RETURNS trigger LANGUAGE plcpy AS $$
plpy.notice(f"{TD['when']} {TD['event']} {TD['table_name']}: {TD['old']} {TD['new']}")
$$;
CREATE TRIGGER a BEFORE INSERT OR UPDATE OR DELETE ON box FOR EACH ROW EXECUTE FUNCTION rows_only();
CREATE TRIGGER b AFTER INSERT OR UPDATE ON box FOR EACH ROW EXECUTE FUNCTION rows_only();
INSERT INTO box VALUES (2);
UPDATE box SET side = 3;
ALTER TABLE box ADD tags text[] DEFAULT '{new}';
ALTER TABLE box RENAME TO cube;
DELETE FROM cube;

-- Partitions may order their columns differently.
CREATE TABLE reading (zone int, value text) PARTITION BY LIST (zone);
CREATE TABLE reading_1 PARTITION OF reading FOR VALUES IN (1);
CREATE TABLE reading_2 (value text, zone int);
ALTER TABLE reading ATTACH PARTITION reading_2 FOR VALUES IN (2);
CREATE TRIGGER a BEFORE INSERT OR UPDATE OR DELETE ON reading
    FOR EACH ROW EXECUTE FUNCTION rows_only();
INSERT INTO reading VALUES (1, 'a'), (2, 'b');
UPDATE reading SET zone = 2 WHERE zone = 1;

-- Each table has its own SD. TD is a global, new for each call.
CREATE FUNCTION counts() RETURNS trigger LANGUAGE plcpy AS $$
SD["calls"] = SD.get("calls", 0) + 1
table = SD.setdefault("helper", lambda: globals()["TD"]["table_name"])()
plpy.notice(table, SD["calls"], TD["new"], "mark" in TD, TD["args"])
TD["mark"] = True
TD["args"].append("more")
$$;
CREATE TABLE east (n int);
CREATE TABLE west (n int);
CREATE TRIGGER a AFTER INSERT ON east FOR EACH ROW EXECUTE FUNCTION counts('x');
CREATE TRIGGER a AFTER INSERT ON west FOR EACH ROW EXECUTE FUNCTION counts('y');
INSERT INTO east VALUES (1), (2);
INSERT INTO west VALUES (3);
INSERT INTO east VALUES (4);

-- The order of TD's keys shows when it is printed. A trigger has no args.
CREATE FUNCTION keys() RETURNS trigger LANGUAGE plcpy AS $$
plpy.notice(" ".join(TD), "args" in globals())
$$;
CREATE TABLE plain (n int);
CREATE TRIGGER a AFTER INSERT OR UPDATE OR DELETE ON plain FOR EACH ROW EXECUTE FUNCTION keys();
CREATE TRIGGER b AFTER DELETE ON plain EXECUTE FUNCTION keys();
INSERT INTO plain VALUES (1);
UPDATE plain SET n = 2;
DELETE FROM plain;

-- Transition tables, through each way to run a query.
CREATE FUNCTION changes() RETURNS trigger LANGUAGE plcpy AS $$
plpy.notice(plpy.execute("SELECT sum(n) FROM earlier")[0],
            SD.setdefault("plan", plpy.prepare("SELECT sum(n) FROM later")).execute()[0],
            list(plpy.cursor("SELECT n FROM later ORDER BY n")))
plpy.notice(plpy.execute("SELECT prompt('plpy.execute(\"TABLE later\")')")[0]["prompt"])
$$;
CREATE TRIGGER b AFTER UPDATE ON east REFERENCING OLD TABLE AS earlier NEW TABLE AS later
    EXECUTE FUNCTION changes();
UPDATE east SET n = n * 10;
UPDATE east SET n = 0 WHERE n = 10;

-- A trigger that fires itself gets its own TD back.
CREATE TABLE chain (n int);
CREATE FUNCTION extend() RETURNS trigger LANGUAGE plcpy AS $$
if TD["new"]["n"] > 1:
    plpy.execute(f"INSERT INTO chain VALUES ({TD['new']['n'] - 1})")
plpy.notice(TD["new"])
$$;
CREATE TRIGGER a AFTER INSERT ON chain FOR EACH ROW EXECUTE FUNCTION extend();
INSERT INTO chain VALUES (3);

-- A deferred trigger runs at the commit, and its error stops it.
CREATE FUNCTION object() RETURNS trigger LANGUAGE plcpy AS $$ plpy.error(f"not {TD['new']}") $$;
CREATE CONSTRAINT TRIGGER b AFTER UPDATE ON west INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION object();
BEGIN;
UPDATE west SET n = 0;
COMMIT;
TABLE west;

SELECT report();

\i :tests/sql/include/finish.psql
