"""Functions, stored modules and aggregates in parallel workers, on a standby and on shards."""

import time

import psycopg
import pytest

from lib.cluster import SUPERUSER
from shop import CODE, FILL, ONLY_IN_WORKERS, POSTMASTER, ROWS, TABLE, TAX, plan, value

TOTAL = "SELECT sum(gross(net)) FROM orders"
SHOP = f"{CODE} {TABLE}; {FILL}; ANALYZE orders;"


@pytest.fixture
def leader(db):
    """A connection that leaves each scan of the orders to parallel workers."""
    db.psql(SHOP)
    connection = db.connect(prepare_threshold=None)
    connection.execute(ONLY_IN_WORKERS)
    return connection


def define(connection, signature, body):
    connection.execute(f"CREATE FUNCTION {signature} LANGUAGE plcpy PARALLEL SAFE AS $${body}$$")


def check_aggregate_runs_in_workers(connection):
    counts = value(connection, "SELECT rows_by_process(net) FROM orders")
    assert sum(counts.values()) == ROWS
    assert str(connection.info.backend_pid) not in counts


def test_workers_run_functions_and_import_stored_modules(leader):
    define(leader, "pid(int) RETURNS int", "import os, shop.tax; return os.getpid()")
    pids = value(leader, "SELECT ARRAY[min(pid(net)), max(pid(net))] FROM orders")
    assert leader.info.backend_pid not in pids
    assert "PARTIAL sum(gross(net))" in plan(leader, TOTAL)
    assert value(leader, TOTAL) == 120 * ROWS


def test_workers_see_the_leaders_uncommitted_module(leader):
    with leader.transaction(force_rollback=True):
        leader.execute(TAX.format(5))
        assert value(leader, TOTAL) == 105 * ROWS
    assert value(leader, TOTAL) == 120 * ROWS


def test_workers_aggregate(leader):
    check_aggregate_runs_in_workers(leader)


def test_a_window_function_reads_from_workers(leader):
    query = "SELECT sum(s) FROM (SELECT share(net) OVER (ORDER BY id) s FROM orders) t"
    assert "Gather" in plan(leader, query)
    assert value(leader, query) == pytest.approx(1)


def test_workers_have_the_environment_and_their_own_globals(db, leader, venv):
    db.set("plcpy.venv", venv)
    db.set("plcpy.on_init", "import builtins; builtins.started = 'started'")
    connection = db.connect()
    connection.execute(ONLY_IN_WORKERS)
    connection.execute("DO LANGUAGE plcpy $$ GD['leader'] = True $$")
    body = "# plcpy: numpy\nreturn f'{a.sum()} {started} {GD}'"
    define(connection, "seen(a int[]) RETURNS text", body)
    assert value(connection, "SELECT min(seen(ARRAY[net, 1])) FROM orders") == "101 started {}"


def test_a_worker_runs_queries(leader):
    body = "return plpy.execute('SELECT $1 + 1 AS n', [net])[0]['n']"
    define(leader, "ask(net int) RETURNS int", body)
    assert "PARTIAL" in plan(leader, "SELECT sum(ask(net)) FROM orders")
    assert value(leader, "SELECT sum(ask(net)) FROM orders") == 101 * ROWS


def test_a_workers_exception_reaches_the_client(leader):
    define(leader, "fail(id int) RETURNS int", "raise ValueError('no good')")
    with pytest.raises(psycopg.Error, match="ValueError: no good") as caught:
        leader.execute("SELECT sum(fail(id)) FROM orders")
    assert "Traceback" in caught.value.diag.context
    assert caught.value.diag.context.endswith("parallel worker")
    assert value(leader, TOTAL) == 120 * ROWS


def test_a_timeout_stops_the_workers(leader):
    define(leader, "spin(id int) RETURNS int", "while True: pass")
    leader.execute("SET statement_timeout = 1000")
    with pytest.raises(psycopg.errors.QueryCanceled):
        leader.execute("SELECT sum(spin(id)) FROM orders")
    leader.execute("RESET statement_timeout")
    assert value(leader, TOTAL) == 120 * ROWS


def test_a_standby(make_cluster, make_db):
    def on_primary(script):
        primary.execute(script)
        position = value(primary, "SELECT pg_current_wal_lsn()")
        deadline = time.monotonic() + 60
        while not value(standby, f"SELECT pg_last_wal_replay_lsn() >= '{position}'"):
            assert time.monotonic() < deadline, "the standby does not follow"
            time.sleep(0.02)

    db = make_db(make_cluster())
    primary = db.connect()
    standby = db.connect(cluster=make_cluster(primary=db.cluster))
    on_primary(SHOP)
    assert value(standby, "SELECT pg_is_in_recovery()")
    assert value(standby, TOTAL) == 120 * ROWS
    assert value(standby, "SELECT share(net) OVER () FROM orders") == 1 / ROWS

    # A connection that has already run the old code follows a change to a module or a function.
    on_primary(TAX.format(5))
    assert value(standby, TOTAL) == 105 * ROWS
    on_primary("""
        CREATE OR REPLACE FUNCTION gross(net int) RETURNS int LANGUAGE plcpy AS $$
        try:
            plpy.execute("DELETE FROM orders")
        except plpy.spiexceptions.ReadOnlySqlTransaction:
            return plpy.execute("SELECT count(*) FROM orders")[0]["count"]
        $$""")
    assert value(standby, "SELECT gross(0)") == ROWS

    standby.execute(ONLY_IN_WORKERS)
    check_aggregate_runs_in_workers(standby)
    assert value(standby, "SELECT pg_promote()")
    assert value(standby, "SELECT gross(0)") is None
    assert value(standby, "SELECT count(*) FROM orders") == 0


def add_shard(coordinator, shard, number):
    coordinator.execute(f"""
        CREATE SERVER shard_{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
            host '{shard.cluster.host}', port '{shard.cluster.port}', dbname '{shard.name}');
        CREATE USER MAPPING FOR CURRENT_USER SERVER shard_{number} OPTIONS (user '{SUPERUSER}');
        CREATE FOREIGN TABLE orders_{number} PARTITION OF orders
            FOR VALUES WITH (MODULUS 2, REMAINDER {number})
            SERVER shard_{number} OPTIONS (table_name 'orders', batch_size '1000')""")


def test_postgres_fdw_pushes_an_immutable_function_to_its_shards(server, make_cluster, make_db):
    if not server.has_extension("postgres_fdw"):
        pytest.skip("this server has no postgres_fdw")
    coordinator = make_db().connect(prepare_threshold=None)
    coordinator.execute(f"CREATE EXTENSION postgres_fdw; {CODE} {POSTMASTER}")
    coordinator.execute(f"{TABLE} PARTITION BY HASH (id)")
    shards = [make_db(make_cluster()) for _ in range(2)]
    for number, shard in enumerate(shards):
        shard.psql(f"{CODE} {POSTMASTER} {TABLE}")
        add_shard(coordinator, shard, number)
    coordinator.execute(FILL)
    taxed = "SELECT count(*) FROM orders WHERE gross(net) = 120"
    run_by = "SELECT count(*) FROM orders WHERE postmaster(net) = {}"
    assert value(coordinator, run_by.format(shards[0].cluster.pid)) == 0

    # It ships only the members of the extensions that the server's options list.
    coordinator.execute("""
        ALTER EXTENSION plcpy ADD FUNCTION gross;
        ALTER EXTENSION plcpy ADD FUNCTION postmaster;
        ALTER SERVER shard_0 OPTIONS (ADD extensions 'plcpy');
        ALTER SERVER shard_1 OPTIONS (ADD extensions 'plcpy')""")
    assert plan(coordinator, taxed).count("WHERE ((public.gross(net) = 120))") == 2
    assert value(coordinator, taxed) == ROWS
    for shard in shards:
        held = int(shard.psql("SELECT count(*) FROM orders"))
        assert 0 < held == value(coordinator, run_by.format(shard.cluster.pid))
