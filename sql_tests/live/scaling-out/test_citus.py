"""A Citus coordinator and two workers, where the server has Citus installed."""

import psycopg
import pytest

from shop import CODE, FILL, POSTMASTER, ROWS, TABLE, TAX, value

SETTINGS = {
    "shared_preload_libraries": "citus",
    "citus.enable_statistics_collection": "off",
    "citus.node_conninfo": "sslmode=disable",
    "citus.shard_count": 4,
}


@pytest.fixture
def nodes(server, make_cluster):
    """The coordinator and the workers. They reach each other, and themselves, by socket."""
    if not server.has_extension("citus"):
        pytest.skip("Citus is not installed in this server")
    coordinator, *workers = made = [make_cluster(SETTINGS, start=False) for _ in range(3)]
    for node in made:
        node.configure({"citus.local_hostname": node.host})
        node.start().psql("CREATE EXTENSION citus")
    coordinator.psql(f"SELECT citus_set_coordinator_host('{coordinator.host}', {coordinator.port})")
    return made


def add_worker(connection, worker):
    connection.execute(f"SELECT citus_add_node('{worker.host}', {worker.port})")


def test_code_reaches_the_workers_and_runs_on_shards(nodes):
    coordinator, early, late = nodes
    with psycopg.connect(coordinator.conninfo(), autocommit=True, prepare_threshold=None) as conn:
        # One worker is sent each statement, and the other is brought up to date when it joins.
        add_worker(conn, early)
        coordinator.psql(f"CREATE EXTENSION plcpy; {CODE} {POSTMASTER} {TABLE}")
        add_worker(conn, late)
        assert [worker.psql("SELECT gross(100)") for worker in (early, late)] == ["120", "120"]

        conn.execute("SELECT create_distributed_table('orders', 'id')")
        conn.execute(FILL)
        places = conn.execute("SELECT DISTINCT postmaster(net) FROM orders").fetchall()
        assert sorted(places) == sorted([(early.pid,), (late.pid,)])
        assert value(conn, "SELECT sum(gross(net)) FROM orders") == 120 * ROWS
        conn.execute(TAX.format(5))
        assert value(conn, "SELECT sum(gross(net)) FROM orders") == 105 * ROWS

        # A group or partition within one shard is worked on there; any other, by the coordinator.
        here = str(conn.info.backend_pid)
        assert value(conn, "SELECT rows_by_process(net) FROM orders") == {here: ROWS}
        groups = conn.execute("SELECT rows_by_process(net) FROM orders GROUP BY id").fetchall()
        assert len(groups) == ROWS
        assert not any(here in counts for (counts,) in groups)
        assert value(conn, "SELECT share(net) OVER (PARTITION BY id) FROM orders") == 1
        assert value(conn, "SELECT share(net) OVER () FROM orders") == 1 / ROWS

        conn.execute('DROP FUNCTION plcpy_modules."shop.tax"')
        with pytest.raises(psycopg.Error, match="ModuleNotFoundError"):
            conn.execute("SELECT sum(gross(net)) FROM orders")
