"""A small application for the tests that spread a database over processes and servers."""

TAX = """
CREATE OR REPLACE FUNCTION plcpy_modules."shop.tax"() RETURNS plcpy.module LANGUAGE plcpy AS $$
PERCENT = {}
$$;
"""

CODE = f"""
{TAX.format(20)}
CREATE FUNCTION gross(net int) RETURNS int LANGUAGE plcpy IMMUTABLE STRICT PARALLEL SAFE AS $$
from shop.tax import PERCENT
# plcpy: body
return net * (100 + PERCENT) // 100
$$;

-- An aggregate: how many rows each process has seen, by its pid.
CREATE FUNCTION count_row(state internal, net int) RETURNS internal
LANGUAGE plcpy PARALLEL SAFE AS $$
import collections, os
state = state or collections.Counter()
state[os.getpid()] += 1
return state
$$;
CREATE FUNCTION add_counts(a internal, b internal) RETURNS internal
LANGUAGE plcpy PARALLEL SAFE AS $$
return a + b if a and b else a or b
$$;
CREATE FUNCTION pack(state internal) RETURNS bytea LANGUAGE plcpy STRICT PARALLEL SAFE AS $$
import pickle
return pickle.dumps(state)
$$;
CREATE FUNCTION unpack(bytea, internal) RETURNS internal LANGUAGE plcpy STRICT PARALLEL SAFE AS $$
import pickle
return pickle.loads(args[0])
$$;
CREATE FUNCTION counts(state internal) RETURNS jsonb LANGUAGE plcpy STRICT PARALLEL SAFE AS $$
return dict(state)
$$;
CREATE AGGREGATE rows_by_process(int) (
    stype = internal, sfunc = count_row, finalfunc = counts,
    combinefunc = add_counts, serialfunc = pack, deserialfunc = unpack, parallel = safe);

CREATE FUNCTION share(net int) RETURNS float8 LANGUAGE plcpy WINDOW IMMUTABLE PARALLEL SAFE AS $$
total = sum(net)
return [each / total for each in net]
$$;
"""

# Not what it claims to be, so that it goes wherever an IMMUTABLE function may.
POSTMASTER = """
CREATE FUNCTION postmaster(net int) RETURNS int LANGUAGE plcpy IMMUTABLE AS $$
import os
return os.getppid()
$$;
"""

TABLE = "CREATE TABLE orders (id int, net int)"
ROWS = 3000
FILL = f"INSERT INTO orders SELECT n, 100 FROM generate_series(1, {ROWS}) n"

ONLY_IN_WORKERS = """
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
"""


def value(connection, query):
    return connection.execute(query).fetchone()[0]


def plan(connection, query):
    return "\n".join(line for (line,) in connection.execute(f"EXPLAIN (VERBOSE) {query}"))
