-- How long an aggregate's Python state lives, and who may be given it.
\set topic aggregate_states
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/plans.psql
SET max_parallel_workers_per_gather = 0;

CREATE FUNCTION plcpy_modules.counted() RETURNS plcpy.module LANGUAGE plcpy AS $$
class Total:
    alive = most = 0
    def __init__(self, value):
        self.value = value
        Total.alive += 1
        Total.most = max(Total.most, Total.alive)
    def __del__(self):
        Total.alive -= 1
$$;
CREATE FUNCTION states(OUT alive int, OUT most int) LANGUAGE plcpy AS $$
from counted import Total
import gc
gc.collect()
most, Total.most = Total.most, 0
return Total.alive, most
$$;
CREATE FUNCTION add(state internal, x int) RETURNS internal LANGUAGE plcpy AS $$
from counted import Total
if x == 666:
    raise ValueError("an unlucky row")
if x is None:
    return None
state = state or Total(0)
state.value += x
return state
$$;
CREATE FUNCTION subtract(state internal, x int) RETURNS internal LANGUAGE plcpy AS $$
from counted import Total
return Total(state.value - x)
$$;
CREATE FUNCTION value(state internal) RETURNS int LANGUAGE plcpy STRICT AS $$
if state.value == 13:
    raise ValueError("an unlucky total")
return state.value
$$;
CREATE AGGREGATE total(int) (stype = internal, sfunc = add, finalfunc = value);
CREATE AGGREGATE running(int) (stype = internal, sfunc = add, finalfunc = value,
                               mstype = internal, msfunc = add, minvfunc = subtract,
                               mfinalfunc = value);
CREATE TABLE numbers AS SELECT n * 100 AS n, n % 50 AS bucket FROM generate_series(1, 5000) n;
ANALYZE numbers;

-- A hash table holds every group's state, and a sorted plan one at a time.
SELECT steps('SELECT total(n) FROM numbers GROUP BY bucket');
SELECT * FROM states();
SET enable_hashagg = off;
SELECT steps('SELECT total(n) FROM numbers GROUP BY bucket');
SELECT * FROM states();
RESET enable_hashagg;

-- A table that spills holds only a part of them.
SET enable_sort = off;
SET work_mem = '64kB';
SELECT steps('SELECT total(n) FROM numbers GROUP BY n');
SELECT alive, most BETWEEN 2 AND 2500 FROM states();
RESET work_mem;
RESET enable_sort;

-- Windows, reruns, and a state that is replaced by another object.
SELECT steps('SELECT total(n) OVER (PARTITION BY bucket ROWS 2 PRECEDING) FROM numbers');
SELECT * FROM states();
SELECT steps('SELECT running(n) OVER (PARTITION BY bucket ROWS 2 PRECEDING) FROM numbers');
SELECT * FROM states();
SELECT steps('SELECT (SELECT total(n) FROM generate_series(1, k) n) FROM generate_series(1, 9) k');
SELECT * FROM states();

-- Two calls that differ only in their final function share a state.
CREATE FUNCTION negative(state internal) RETURNS int LANGUAGE plcpy AS $$ return -state.value $$;
CREATE AGGREGATE minus_total(int) (stype = internal, sfunc = add, finalfunc = negative);
SELECT total(bucket), minus_total(bucket) FROM numbers;
SELECT * FROM states();

-- None is a NULL state.
SELECT total(x) FROM unnest('{1,2,NULL,4}'::int[]) x;
SELECT total(x) FROM unnest('{1,2,NULL}'::int[]) x;
SELECT alive FROM states();

-- An error in the transition function, in the final function, or elsewhere.
SELECT total(n) FROM generate_series(1, 1000) n GROUP BY n % 10;
SELECT alive FROM states();
SELECT outcome('SELECT array(SELECT total(n) FROM generate_series(1, 20) n GROUP BY n)');
SELECT alive FROM states();
SELECT outcome('SELECT total(1 / (n - 9000)) FROM numbers GROUP BY bucket');
SELECT alive FROM states();

-- A query that is not read to its end.
BEGIN;
SET LOCAL enable_sort = off;
DECLARE totals CURSOR FOR SELECT total(1) FROM numbers GROUP BY bucket;
FETCH totals;
SELECT alive FROM states();
CLOSE totals;
SELECT alive FROM states();
COMMIT;

-- A state's finaliser may not use the database.
CREATE FUNCTION nosy(state internal, x int) RETURNS internal LANGUAGE plcpy AS $$
class Nosy:
    value = x
    def __del__(self):
        try:
            plpy.execute("SELECT 1")
        except RuntimeError as error:
            GD["refusal"] = str(error)
return Nosy()
$$;
CREATE AGGREGATE last_nosy(int) (stype = internal, sfunc = nosy, finalfunc = value);
SELECT last_nosy(7);
SELECT prompt('refusal');

-- Another language's state is not a Python object, nor the reverse.
CREATE AGGREGATE c_final(int) (stype = internal, sfunc = add, finalfunc = numeric_avg);
SELECT c_final(1);
SELECT outcome('SELECT c_final(1) OVER ()');
SELECT outcome('SELECT total(n), c_final(n) FROM numbers');
CREATE AGGREGATE c_step(numeric) (stype = internal, sfunc = numeric_avg_accum, finalfunc = value);
SELECT c_step(1);
SELECT outcome('SELECT avg(n::numeric), c_step(n::numeric) FROM numbers');
CREATE AGGREGATE c_combine(int) (stype = internal, sfunc = add, finalfunc = value,
                                 combinefunc = numeric_avg_combine);
SELECT outcome('SELECT c_combine(1)');
CREATE AGGREGATE c_serial(int) (stype = internal, sfunc = add, finalfunc = value,
                                serialfunc = numeric_avg_serialize,
                                deserialfunc = numeric_avg_deserialize);
SELECT outcome('SELECT c_serial(1)');
CREATE AGGREGATE c_inverse(int) (stype = internal, sfunc = add, finalfunc = value,
                                 mstype = internal, msfunc = add, minvfunc = int4_accum_inv,
                                 mfinalfunc = value);
SELECT outcome('SELECT c_inverse(n) OVER (ROWS 1 PRECEDING) FROM numbers');

-- Side by side they are fine, and so is a function with settings of its own.
ALTER FUNCTION add SECURITY DEFINER SET work_mem = '1MB';
SELECT total(bucket), sum(bucket::numeric) FROM numbers;
SELECT outcome('SELECT c_final(1)');

-- No other use of internal is allowed.
CREATE FUNCTION estimate(internal, oid, internal, int) RETURNS float8 LANGUAGE plcpy AS $$
return 0.5
$$;
CREATE OPERATOR === (leftarg = int, rightarg = int, function = int4eq, restrict = estimate);
SELECT outcome('SELECT n FROM numbers WHERE n === 100');
SELECT outcome($$CREATE FUNCTION f(internal) RETURNS SETOF int LANGUAGE plcpy AS 'yield 1'$$,
               'SELECT 1');
SELECT alive FROM states();

DROP FUNCTION plcpy_modules.counted();
DO LANGUAGE plcpy $$ del GD["refusal"] $$;

\i :tests/sql/include/finish.psql
