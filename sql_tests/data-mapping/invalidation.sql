-- Changes to a function, or to the types that it uses, take effect at once.
\set topic invalidation
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE FUNCTION edition() RETURNS text LANGUAGE plcpy AS $$
SD["calls"] = SD.get("calls", 0) + 1
return f"first, call {SD['calls']}"
$$;
SELECT edition(), edition();

-- A replacement, and its rollback. Each starts with an empty SD.
BEGIN;
CREATE OR REPLACE FUNCTION edition() RETURNS text LANGUAGE plcpy AS $$ return f"second {SD}" $$;
SELECT edition();
SAVEPOINT before_third;
CREATE OR REPLACE FUNCTION edition() RETURNS text LANGUAGE plcpy AS $$ return "third" $$;
SELECT edition();
ROLLBACK TO before_third;
SELECT edition();
ROLLBACK;
SELECT edition();

-- Other changes to the catalog leave SD alone; one to the function itself does not.
CREATE FUNCTION unrelated() RETURNS int LANGUAGE plcpy AS $$ return 1 $$;
CREATE TABLE unrelated (n int);
DROP TABLE unrelated;
DISCARD PLANS;
SELECT edition();
ALTER FUNCTION edition() COST 5;
SELECT edition();

-- A prepared statement and a loop that are already using the function see the new one.
PREPARE ask AS SELECT edition();
EXECUTE ask;
CREATE OR REPLACE FUNCTION edition() RETURNS text LANGUAGE plcpy AS $$ return "fourth" $$;
EXECUTE ask;
DO $$
BEGIN
    FOR n IN 1 .. 2 LOOP
        RAISE NOTICE '%', edition();
        CREATE OR REPLACE FUNCTION edition() RETURNS text LANGUAGE plcpy AS 'return "fifth"';
    END LOOP;
END
$$;

-- So does the next row of a running query.
CREATE FUNCTION rewrite(n int) RETURNS int LANGUAGE plcpy AS $$
plpy.execute("CREATE OR REPLACE FUNCTION edition() RETURNS text LANGUAGE plcpy "
             f"AS 'return {n}'")
return n
$$;
SELECT edition(), rewrite(n) FROM generate_series(1, 3) AS n;

-- Errors use the current name.
CREATE FUNCTION old_name() RETURNS int LANGUAGE plcpy AS $$ return "x" $$;
SELECT old_name();
ALTER FUNCTION old_name RENAME TO new_name;
SELECT new_name();

-- A composite type changes under a function that takes and returns it.
CREATE TYPE pair AS (a int, b text);
CREATE FUNCTION describe(p pair) RETURNS text LANGUAGE plcpy AS $$ return repr(p) $$;
CREATE FUNCTION make() RETURNS pair LANGUAGE plcpy AS $$
return {"a": 1, "b": "2", "c": 3.5, "renamed": 4}
$$;
CREATE FUNCTION make_many() RETURNS pair[] LANGUAGE plcpy AS $$
return [{"a": 1, "b": "2", "c": 3.5, "renamed": 4}]
$$;
SELECT make(), describe(make()), make_many();
ALTER TYPE pair ADD ATTRIBUTE c float8;
SELECT make(), describe(make()), make_many();
ALTER TYPE pair RENAME ATTRIBUTE a TO renamed;
SELECT make(), describe(make()), make_many();
ALTER TYPE pair ALTER ATTRIBUTE b TYPE numeric(4, 2);
SELECT make(), describe(make()), make_many();
BEGIN;
ALTER TYPE pair DROP ATTRIBUTE b;
SELECT make(), describe(make()), make_many();
ROLLBACK;
SELECT make(), describe(make()), make_many();

-- The same for a table's row type, nested in another, and with old rows that lack a new column.
CREATE TABLE item (id int);
INSERT INTO item VALUES (1);
CREATE TYPE crate AS (label text, content item);
CREATE FUNCTION describe(i item) RETURNS text LANGUAGE plcpy AS $$ return repr(i) $$;
CREATE FUNCTION describe(c crate) RETURNS text LANGUAGE plcpy AS $$ return repr(c) $$;
SELECT describe(item), describe(ROW('x', item)::crate) FROM item;
ALTER TABLE item ADD COLUMN weight int DEFAULT 7;
SELECT describe(item), describe(ROW('x', item)::crate) FROM item;
ALTER TABLE item DROP COLUMN id;
SELECT describe(item), describe(ROW('x', item)::crate) FROM item;

-- A domain gains and loses a constraint; an enum gains a label.
CREATE DOMAIN level AS int;
CREATE FUNCTION to_level(n int) RETURNS level LANGUAGE plcpy AS $$ return n $$;
SELECT to_level(-1);
ALTER DOMAIN level ADD CONSTRAINT positive CHECK (VALUE > 0);
SELECT to_level(-1);
ALTER DOMAIN level DROP CONSTRAINT positive;
SELECT to_level(-1);
CREATE TYPE mood AS ENUM ('calm');
CREATE FUNCTION glad() RETURNS mood LANGUAGE plcpy AS $$ return "glad" $$;
SELECT glad();
ALTER TYPE mood ADD VALUE 'glad';
SELECT glad();

-- A plan that is kept in SD follows its table.
CREATE FUNCTION first_item() RETURNS text LANGUAGE plcpy AS $$
if "plan" not in SD:
    SD["plan"] = plpy.prepare("SELECT * FROM item")
return repr(SD["plan"].execute()[0])
$$;
SELECT first_item();
ALTER TABLE item ADD COLUMN colour text DEFAULT 'red';
SELECT first_item();
ALTER TABLE item RENAME COLUMN weight TO mass;
SELECT first_item();

\i :tests/sql/include/finish.psql
