-- The cache of plans behind queries with parameters.
\set topic parameter_plans
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

-- The cache is bounded.
SET plcpy.shortcuts = on;
CREATE FUNCTION flood(first int, count int) RETURNS bigint LANGUAGE plcpy AS $$
for n in range(first, first + count):
    plpy.execute(f"SELECT $1 + {n} AS flood", [1])
return plpy.execute("""SELECT count(*) FROM pg_backend_memory_contexts
    WHERE name = 'CachedPlanSource' AND ident LIKE 'SELECT $1 + % AS flood'""")[0]["count"]
$$;
SELECT flood(0, 2000) AS kept \gset
SELECT :kept BETWEEN 1 AND 1999, flood(2000, 2000) = :kept;
RESET plcpy.shortcuts;

-- A plan that is running, or that a cursor reads from, survives being pushed out.
DO LANGUAGE plcpy $$
cursor = plpy.cursor("SELECT generate_series(1, $1) AS n", [2])
rows = plpy.execute("SELECT $1 || n AS v, flood(n * 2000, 2000) > 0 AS ok FROM generate_series(2, 3) n", ["row "])
plpy.notice(list(rows), list(cursor))
$$;

-- A cached plan follows the catalog and search_path.
CREATE TABLE items (v int);
CREATE FUNCTION add_item(v text) RETURNS text LANGUAGE plcpy AS $$
return repr(plpy.execute("INSERT INTO items VALUES ($1) RETURNING *", [v])[0])
$$;
SELECT add_item('01');
ALTER TABLE items ALTER v TYPE text, ADD extra int DEFAULT 5;
SELECT add_item('01');
CREATE TEMP TABLE items (other numeric);
SELECT add_item('01.0');
DROP TABLE pg_temp.items, parameter_plans.items;
SELECT add_item('01');

-- Functions share a plan but not their conversions, and a query may re-enter its own plan.
CREATE FUNCTION plain_day() RETURNS text LANGUAGE plcpy AS $$
return type(plpy.execute("SELECT current_date + $1 AS d", [1])[0]["d"]).__name__
$$;
CREATE FUNCTION native_day() RETURNS text LANGUAGE plcpy AS $$
# plcpy: native
return type(plpy.execute("SELECT current_date + $1 AS d", [1])[0]["d"]).__name__
$$;
SELECT plain_day(), native_day(), plain_day();
CREATE FUNCTION countdown(n int) RETURNS text LANGUAGE plcpy AS $$
return plpy.execute("SELECT countdown($1) || $2 AS v", [n - 1, str(n)])[0]["v"] if n else ""
$$;
SELECT countdown(4);

-- A cached query still obeys the caller's volatility and privileges.
CREATE TABLE secrets (n int);
CREATE FUNCTION writer() RETURNS int LANGUAGE plcpy AS $$
return plpy.execute("INSERT INTO secrets VALUES ($1)", [1]).nrows()
$$;
SELECT writer();
GRANT USAGE ON SCHEMA parameter_plans TO pg_monitor;
SET ROLE pg_monitor;
SELECT writer();
RESET ROLE;
ALTER FUNCTION writer STABLE;
SELECT writer();

\i :tests/sql/include/finish.psql
