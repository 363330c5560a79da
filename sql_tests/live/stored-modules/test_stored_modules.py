"""Stored modules across connections, servers and dumps, and beside modules on disk."""

import time

import psycopg
import pytest

from environments import failure, py, py_in_worker, store, with_functions, write

RATE = """
CREATE FUNCTION rate() RETURNS int LANGUAGE plcpy AS $$
from {} import RATE
# plcpy: body
return RATE
$$"""


@pytest.fixture
def db(db):
    return with_functions(db)


def rate(conn):
    return conn.execute("SELECT rate()", prepare=True).fetchone()[0]


def test_a_change_from_another_connection(db, conn):
    editor = db.connect()
    store(editor, "pricing", "RATE = 1")
    editor.execute(RATE.format("pricing"))
    assert rate(conn) == 1
    for expected, rolled_back in ((1, True), (2, False)):
        with editor.transaction(force_rollback=rolled_back):
            store(editor, "pricing", "RATE = 2")
            assert (rate(editor), rate(conn), rate(db.connect())) == (2, 1, 1)
        assert (rate(editor), rate(conn)) == (expected, expected)
    editor.execute("DROP FUNCTION plcpy_modules.pricing")
    assert "No module named 'pricing'" in failure(conn, "import pricing; 1").message_primary
    store(editor, "pricing", "RATE = 3")
    assert rate(conn) == 3


def test_a_parallel_worker_sees_its_leaders_version(conn):
    store(conn, "pricing", "RATE = 1")
    with conn.transaction(force_rollback=True):
        store(conn, "pricing", "RATE = 2")
        assert py_in_worker(conn, "import pricing; pricing.RATE") == "2"
    assert py_in_worker(conn, "import pricing; pricing.RATE") == "1"


def test_each_database_has_its_own(conn, make_db):
    store(conn, "pricing", "RATE = 1")
    other = with_functions(make_db()).connect()
    assert failure(other, "import pricing; 1").message_primary.startswith("ModuleNotFoundError")


def test_a_standby(make_cluster, make_db):
    db = make_db(make_cluster())
    editor = db.connect()
    store(editor, "pricing", "RATE = 1")
    editor.execute(RATE.format("pricing"))
    reader = db.connect(cluster=make_cluster(primary=db.cluster))
    assert rate(reader) == 1
    store(editor, "pricing", "RATE = 2")
    [position] = editor.execute("SELECT pg_current_wal_lsn()").fetchone()
    while reader.execute("SELECT pg_last_wal_replay_lsn() < %s", [position]).fetchone()[0]:
        time.sleep(0.02)
    assert rate(reader) == 2


def test_a_thread_imports_the_current_version(conn):
    pool = "from concurrent.futures import ThreadPoolExecutor as Pool"
    for version in (1, 2):
        store(conn, "pricing", f"RATE = {version}")
        assert py(conn, f"{pool}; Pool().submit(__import__, 'pricing').result().RATE") == str(
            version
        )


def test_the_extension_is_dropped_and_created_again(db, conn):
    for version in (1, 2):
        store(conn, "pricing", f"RATE = {version}")
        conn.execute(RATE.format("pricing"))
        assert rate(conn) == version
        db.psql("DROP EXTENSION plcpy CASCADE; CREATE EXTENSION plcpy")


def test_a_database_that_is_not_utf8(make_db):
    conn = with_functions(make_db(encoding="LATIN1")).connect()
    store(conn, "café", "WORD = 'crème'")
    assert py(conn, "import café; ascii(café.WORD)") == r"'cr\xe8me'"


def test_modules_on_disk_that_imported_it(db, server_dir):
    files = {
        "outer": "from app.rates import RATE",
        "app/__init__": "",
        "app/rates": "from .inner import (\n    RATE,\n)",
        "app/inner": "if True:\n    from pricing import RATE",
        "lazy": "def rate():\n    import pricing\n    return pricing.RATE",
        "registry": "'import pricing'",
    }
    for name, source in files.items():
        write(server_dir / f"{name}.py", source)
    db.set("plcpy.python_path", server_dir)
    conn = db.connect()
    store(conn, "pricing", "RATE = 1\ndef hook(): pass")
    conn.execute(RATE.format("outer"))
    others = "import app, lazy, pricing, registry"
    py(conn, f"{others}; registry.hook = pricing.hook; GD['old'] = app, lazy, registry; 1")
    assert rate(conn) == 1
    store(conn, "pricing", "RATE = 2")
    assert rate(conn) == 2
    assert py(conn, f"{others}; lazy.rate(), GD['old'] == (app, lazy, registry)") == "(2, True)"


def test_it_hides_a_module_on_disk_for_as_long_as_it_exists(db, server_dir):
    write(server_dir / "pricing.py", "RATE = 1")
    db.set("plcpy.python_path", server_dir)
    conn = db.connect()
    conn.execute(RATE.format("pricing"))
    assert rate(conn) == 1
    store(db.connect(), "pricing", "RATE = 2")
    assert (rate(conn), rate(db.connect())) == (2, 2)
    conn.execute("DROP FUNCTION plcpy_modules.pricing")
    assert rate(conn) == 1


def test_what_on_init_imported_is_not_imported_twice(db):
    editor = db.connect()
    store(editor, "pricing", "def later():\n    import extra")
    store(editor, "extra", "")
    db.set("plcpy.on_init", "import pricing; GD['first'] = pricing")
    assert py(db.connect(), "import pricing; pricing is GD['first']") == "True"


# The names sort so that the table comes first and the modules last.
ORDERS = """
CREATE SCHEMA app;
CREATE FUNCTION app.is_code(code text) RETURNS bool LANGUAGE plcpy IMMUTABLE AS $$
from shop import codes
return codes.is_valid(code)
$$;
CREATE FUNCTION app.gross(net int) RETURNS int LANGUAGE plcpy IMMUTABLE AS $$
from shop.tax import RATE
# plcpy: body
return net + net * RATE // 100
$$;
CREATE TABLE app.a_order (
    code text CHECK (app.is_code(code)),
    net int,
    gross int GENERATED ALWAYS AS (app.gross(net)) STORED
);
CREATE INDEX ON app.a_order (app.gross(net));
INSERT INTO app.a_order VALUES ('AB', 100), ('CD', 250);
"""


@pytest.mark.parametrize("how", ["plain", "--single-transaction", "--jobs=2"])
def test_dump_and_restore(db, conn, make_db, tmp_path, how):
    store(conn, "shop.codes", "from .tax import RATE\nis_valid = str.isupper")
    store(conn, "shop.tax", "RATE = 20")
    conn.execute(ORDERS)
    copy = make_db(extension=False)
    if how == "plain":
        copy.psql(db.cluster.client("pg_dump", db.name))
    else:
        db.cluster.client("pg_dump", "--format=custom", "-f", tmp_path / "dump", db.name)
        db.cluster.client("pg_restore", "--exit-on-error", how, "-d", copy.name, tmp_path / "dump")
    restored = copy.connect()
    restored.execute("INSERT INTO app.a_order VALUES ('EF', 10)")
    rows = restored.execute("SELECT * FROM app.a_order ORDER BY code").fetchall()
    assert rows == [("AB", 100, 120), ("CD", 250, 300), ("EF", 10, 12)]
    with pytest.raises(psycopg.errors.CheckViolation):
        restored.execute("INSERT INTO app.a_order VALUES ('ef', 10)")


def test_a_dump_of_chosen_schemas(db, conn, make_db):
    store(conn, "pricing", "RATE = 1")
    copy = with_functions(make_db())
    copy.psql(db.cluster.client("pg_dump", "--schema=plcpy_modules", db.name))
    assert py(copy.connect(), "import pricing; pricing.RATE") == "1"
