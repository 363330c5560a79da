-- Aggregates whose state is a Python object, under each kind of plan.
\set topic aggregates
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/plans.psql

CREATE TABLE sales AS
SELECT n, n % 3 AS shop, n % 2 = 0 AS online, n % 2000 AS customer,
       nullif(n * 37 % 101, 0) AS amount
FROM generate_series(1, 6000) n;
ANALYZE sales;

CREATE FUNCTION collect(state internal, x int) RETURNS internal LANGUAGE plcpy PARALLEL SAFE AS $$
state = [] if state is None else state
if x is not None:
    state.append(x)
return state
$$;
CREATE FUNCTION middle(state internal) RETURNS int LANGUAGE plcpy PARALLEL SAFE AS $$
return sorted(state)[(len(state) - 1) // 2] if state else None
$$;
CREATE FUNCTION join_lists(a internal, b internal) RETURNS internal
LANGUAGE plcpy PARALLEL SAFE AS $$
return b if a is None else a + (b or [])
$$;
CREATE FUNCTION pack(state internal) RETURNS bytea LANGUAGE plcpy STRICT PARALLEL SAFE AS $$
import pickle
return pickle.dumps(state)
$$;
CREATE FUNCTION unpack(packed bytea, unused internal) RETURNS internal
LANGUAGE plcpy STRICT PARALLEL SAFE AS $$
import pickle
assert unused is None
return pickle.loads(packed)
$$;
CREATE AGGREGATE median(int) (
    stype = internal, sfunc = collect, finalfunc = middle,
    combinefunc = join_lists, serialfunc = pack, deserialfunc = unpack, parallel = safe);

-- How a grouping is planned, how many groups it has, and in how many the built-in median differs.
CREATE FUNCTION grouped_by(clause text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    keys text := 'concat_ws(''/'', ' || array_to_string(array(
        SELECT format('quote_nullable(%s)', name) FROM unnest('{shop,online,customer}'::text[]) name
        WHERE strpos(clause, name) > 0), ', ') || ') AS key';
    query text := 'CREATE TABLE %s AS SELECT %s AS m, ' || keys || ' FROM sales GROUP BY '
                  || clause;
    plan text := steps(format(query, 'ours', 'median(amount)'));
    answer text;
BEGIN
    EXECUTE format(query, 'theirs', 'percentile_disc(0.5) WITHIN GROUP (ORDER BY amount)');
    SELECT format('%s: %s groups, %s wrong', plan, count(*),
                  count(*) FILTER (WHERE ours.m IS DISTINCT FROM theirs.m))
    INTO answer FROM ours FULL JOIN theirs USING (key);
    DROP TABLE ours, theirs;
    RETURN answer;
END
$$;

SET max_parallel_workers_per_gather = 0;
SELECT median(amount), percentile_disc(0.5) WITHIN GROUP (ORDER BY amount) FROM sales;
SELECT median(amount) FROM sales WHERE false;
SELECT median(amount) FROM sales WHERE amount IS NULL;
SELECT median(DISTINCT x), median(x), median(x) FILTER (WHERE x > 1)
FROM unnest('{1,1,1,1,5,9}'::int[]) x;

SET enable_sort = off;
SELECT grouped_by('shop');
SELECT grouped_by('GROUPING SETS (shop, online)');
SET work_mem = '64kB';
SELECT grouped_by('customer');
RESET work_mem;
RESET enable_sort;
SET enable_hashagg = off;
SELECT grouped_by('customer');
SELECT grouped_by('CUBE (shop, online)');
RESET enable_hashagg;

-- Each run of a subquery starts afresh.
SELECT top, (SELECT median(n) FROM sales WHERE n <= top) FROM unnest('{9,0,3}'::int[]) top;

-- Partial states are serialised, and combined.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT split_part(steps('SELECT median(amount) FROM sales'), ', Partial', 1);
SELECT median(amount) FROM sales;
SELECT median(amount) FROM sales WHERE n + 0 < 0;
SELECT regexp_replace(grouped_by('shop'), '(Sorted|Hashed) | Merge| rerun', '', 'g');
SET max_parallel_workers_per_gather = 0;

-- So they are for each partition of a table, in one process.
CREATE TABLE parts (LIKE sales) PARTITION BY LIST (online);
CREATE TABLE part_online PARTITION OF parts FOR VALUES IN (true);
CREATE TABLE part_other PARTITION OF parts FOR VALUES IN (false);
INSERT INTO parts TABLE sales;
ANALYZE parts;
SET enable_partitionwise_aggregate = on;
SELECT steps('SELECT median(amount) FROM parts');
SELECT median(amount) FROM parts;

-- Any aggregate works over a window. A frame whose start moves makes it begin again.
SELECT x, median(x) OVER (ORDER BY n), median(x) OVER (ORDER BY n ROWS 1 PRECEDING),
       median(x) OVER (PARTITION BY n > 2)
FROM unnest('{5,1,NULL,9,7}'::int[]) WITH ORDINALITY AS t(x, n) ORDER BY n;

-- With an inverse function it does not, unless that function returns None.
CREATE FUNCTION enter(state internal, x text) RETURNS internal LANGUAGE plcpy AS $$
state = state or {"frame": [], "log": ""}
state["frame"].append(x)
state["log"] += f"+{x}"
return state
$$;
CREATE FUNCTION leave(state internal, x text) RETURNS internal LANGUAGE plcpy AS $$
assert state["frame"].pop(0) == x
state["log"] += f"-{x}"
return None if x == "!" else state
$$;
CREATE FUNCTION history(state internal) RETURNS text LANGUAGE plcpy STRICT AS $$
return "".join(state["frame"]) + " after " + state["log"]
$$;
CREATE AGGREGATE moving(text) (
    stype = internal, sfunc = enter, finalfunc = history,
    mstype = internal, msfunc = enter, minvfunc = leave, mfinalfunc = history);
SELECT moving(x) OVER (ORDER BY n ROWS 2 PRECEDING)
FROM unnest('{a,b,!,c,d,e,f}'::text[]) WITH ORDINALITY AS t(x, n);
SELECT moving(x ORDER BY x DESC) FROM unnest('{a,c,b}'::text[]) x;
SELECT moving('a') WHERE false;

-- An ordered-set aggregate is given its rows unsorted, and its direct arguments at the end.
CREATE FUNCTION nth(state internal, n int) RETURNS int LANGUAGE plcpy AS $$
return sorted(state)[n - 1] if state else None
$$;
CREATE AGGREGATE smallest(int ORDER BY int) (stype = internal, sfunc = collect, finalfunc = nth);
SELECT shop, smallest(2) WITHIN GROUP (ORDER BY n) FROM sales GROUP BY shop ORDER BY shop;
SELECT smallest(1) WITHIN GROUP (ORDER BY n) FROM sales WHERE false;

-- Polymorphic, with several arguments and a directive.
CREATE FUNCTION keep_best(state internal, value anyelement, score float8) RETURNS internal
LANGUAGE plcpy AS $$
# plcpy: native
return (score, value) if state is None or score > state[0] else state
$$;
CREATE FUNCTION the_best(state internal, anyelement, float8) RETURNS anyelement
LANGUAGE plcpy AS $$
# plcpy: native
return state and state[1]
$$;
CREATE AGGREGATE best(anyelement, float8) (
    stype = internal, sfunc = keep_best, finalfunc = the_best, finalfunc_extra);
SELECT best(n, -n), best(date '2024-01-01' + n, -n), best(ARRAY[n, shop], n), best(sales, n)
FROM sales;

-- A state of an SQL type is converted for each row, and may be shared with any language.
CREATE FUNCTION times(state numeric, x int) RETURNS numeric LANGUAGE plcpy STRICT AS $$
return state * x
$$;
CREATE AGGREGATE product(int) (stype = numeric, sfunc = times, initcond = 1, finalfunc = sqrt);
SELECT round(product(x)) FROM unnest('{2,NULL,8}'::int[]) x;

-- A support function may run queries, even of its own aggregate.
CREATE FUNCTION descend(state internal, x int) RETURNS internal LANGUAGE plcpy AS $$
below = plpy.execute("SELECT tree(n) FROM generate_series(1, $1) n", [x - 1])[0]["tree"]
return (state or []) + [[x, below] if below else x]
$$;
CREATE FUNCTION show(state internal) RETURNS text LANGUAGE plcpy STRICT AS $$
return str(state).replace("'", "")
$$;
CREATE AGGREGATE tree(int) (stype = internal, sfunc = descend, finalfunc = show);
SELECT tree(n) FROM generate_series(1, 3) n;

\i :tests/sql/include/finish.psql
