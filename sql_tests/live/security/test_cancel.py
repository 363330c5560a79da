"""Each way that the server stops a statement, over each way that Python can be busy."""

import psycopg
import pytest

from statements import (
    CANCELED,
    STARTED,
    WORK,
    Running,
    block,
    cancel,
    check_usable,
    define,
    evaluate,
    eventually,
    failure,
    notices,
    source,
    time_out,
    value,
)

PREPARE = f"""
    import os, queue, re, select, socket, subprocess, threading, time
    near, far = socket.socketpair()
    end = time.monotonic() + {WORK}
"""
WAITS = {
    "sleep": f"time.sleep({WORK})",
    "event": "threading.Event().wait()",
    "queue": f"queue.Queue().get(timeout={WORK})",
    "recv": "near.recv(1)",
    "select": f"select.select([near], [], [], {WORK})",
    "asyncio": f"asyncio.run(asyncio.sleep({WORK}))",
    "subprocess": f"subprocess.run(['sleep', '{WORK}'])",
    "system": f"os.system('sleep {WORK}')",
    "query": f"plpy.execute('SELECT pg_sleep({WORK})')",
    "loop": "while time.monotonic() < end: pass",
    "regex": "re.match('(a+)+$', 'a' * 40 + 'b')",
    "queries": "while time.monotonic() < end: plpy.execute('SELECT 1')",
    "messages": "while time.monotonic() < end: plpy.debug('busy')",
}
each_wait = pytest.mark.parametrize("wait", WAITS)

LOOP = f"import time; {STARTED}; time.sleep({WORK})"
SLOW_CLASS = f"""
    def slow(*arguments):
        {LOOP}
    class Slow:
        __str__ = __len__ = __getitem__ = slow
"""
# The function's result type, its body, and a statement that reaches it.
PLACES = {
    "setup section": ("int", f"{LOOP}\n# plcpy: body\nreturn 1", "SELECT f()"),
    "generator": ("SETOF int", f"yield 1\n{LOOP}", "SELECT f()"),
    "result": ("text", source(SLOW_CLASS, "return Slow()"), "SELECT f()"),
    "row": ("record", source(SLOW_CLASS, "return Slow()"), "SELECT * FROM f() AS (a int)"),
    "exception's text": ("int", source(SLOW_CLASS, "raise ValueError(Slow())"), "SELECT f()"),
    "parameter": (
        "int",
        source(SLOW_CLASS, "plpy.prepare('SELECT $1', ['text']).execute([Slow()])"),
        "SELECT f()",
    ),
    "nested call": ("int", LOOP, block("plpy.execute('SELECT f()')")),
    "call from a cursor": ("int", LOOP, block("list(plpy.cursor('SELECT f()'))")),
    "window function": ("int WINDOW", LOOP, "SELECT f() OVER ()"),
    "trigger": (
        "trigger",
        LOOP,
        """CREATE TABLE t (); CREATE TRIGGER t BEFORE INSERT ON t EXECUTE FUNCTION f();
           INSERT INTO t DEFAULT VALUES""",
    ),
    "procedure after a commit": ("int", "", block("plpy.commit()", LOOP)),
    "endless set": ("SETOF int", f"{STARTED}\nreturn iter(int, 1)", "SELECT count(*) FROM f()"),
}


def waiting(wait):
    return block(PREPARE, "import asyncio" * (wait == "asyncio"), STARTED, WAITS[wait])


@each_wait
def test_statement_timeout(module_db, wait):
    with module_db.connect() as conn:
        conn.execute(block(PREPARE, "import asyncio"))
        time_out(conn, waiting(wait))
        check_usable(conn)


@each_wait
def test_cancel(module_db, wait):
    with module_db.connect() as conn:
        error = cancel(module_db, conn, waiting(wait))
        assert error.sqlstate == CANCELED
        assert "user request" in str(error)
        check_usable(conn)


@each_wait
def test_terminate(module_db, wait):
    error = cancel(module_db, module_db.connect(), waiting(wait), "pg_terminate_backend")
    assert isinstance(error, psycopg.errors.AdminShutdown)


def test_fast_shutdown(make_cluster, make_db):
    cluster = make_cluster()
    db = make_db(cluster)
    running = [Running(db.connect(), waiting(wait)) for wait in WAITS]
    cluster.stop("fast", timeout=WORK // 2)
    assert {each.outcome().sqlstate for each in running} == {"57P01"}


def test_recovery_conflict(make_cluster, make_db):
    db = make_db(make_cluster())
    primary = db.connect()
    primary.execute("CREATE TABLE t ()")
    standby = make_cluster({"max_standby_streaming_delay": 0}, primary=db.cluster)
    running = {
        wait: Running(db.connect(cluster=standby), f"TABLE t; {waiting(wait)}") for wait in WAITS
    }
    primary.execute("DROP TABLE t")
    for wait, each in running.items():
        error = each.outcome()
        assert (wait, error.sqlstate) == (wait, "40001")
        assert "conflict with recovery" in str(error)


def test_a_client_that_has_gone(module_db):
    gone, watcher = module_db.connect(), module_db.connect()
    gone.execute("SET client_connection_check_interval = 20")
    activity = f"SELECT state FROM pg_stat_activity WHERE pid = {gone.info.backend_pid}"
    gone.pgconn.send_query(waiting("recv").encode())
    eventually(lambda: value(watcher, activity) == "active")
    gone.close()
    eventually(lambda: not watcher.execute(activity).fetchall())


@pytest.mark.parametrize("place", PLACES)
def test_wherever_python_runs(module_db, place):
    result, body, statement = PLACES[place]
    with module_db.connect() as conn:
        conn.execute("DROP FUNCTION IF EXISTS f CASCADE")
        define(conn, f"f() RETURNS {result}", body)
        assert cancel(module_db, conn, statement).sqlstate == CANCELED
        check_usable(conn)


def test_an_import_that_makes_progress_is_finished_first(db, server_dir):
    """Cut short, this package would never import again: its submodules would not be bound anew."""
    package = server_dir / "package"
    package.mkdir()
    names = [f"part{n}" for n in range(20)]
    for name in names:
        (package / f"{name}.py").write_text("import time; time.sleep(0.005); value = 1")
    (package / "part1.py").write_text("import os; os.kill(os.getpid(), 2); value = 1")
    imports = [f"from .{name} import value" for name in names]
    (package / "__init__.py").write_text(source(*imports, "total = part0.value + part19.value"))
    db.set("plcpy.python_path", server_dir)
    conn = db.connect()
    assert failure(conn, block("import package")).sqlstate == CANCELED
    assert evaluate(conn, "import package; return package.total") == "2"


@pytest.mark.parametrize(
    "stuck",
    [f"time.sleep({WORK})", "while True: sys.modules[str(len(sys.modules))] = time.sleep(0.001)"],
)
def test_an_import_that_does_not_end(db, server_dir, stuck):
    (server_dir / "stuck.py").write_text(source("import plpy, sys, time", STARTED, stuck))
    db.set("plcpy.python_path", server_dir)
    conn = db.connect()
    assert cancel(db, conn, block("import stuck")).sqlstate == CANCELED
    check_usable(conn)


def test_on_init(db):
    db.set("plcpy.on_init", f"if not GD:\n GD['tried'] = True\n {LOOP}")
    conn = db.connect()
    assert cancel(db, conn, block("pass")).sqlstate == CANCELED
    check_usable(conn)


def test_a_cancel_as_the_function_ends_hits_that_statement(conn):
    """The signal is delivered in its last step, so no Python is left to notice it."""
    define(conn, "last_step() RETURNS int", "import os", "return os.kill(os.getpid(), 2)")
    for _ in range(20):
        assert failure(conn, "SELECT last_step()").sqlstate == CANCELED
        conn.execute("SELECT pg_sleep(0.002)")
    check_usable(conn)


def test_a_timeout_near_the_end_never_hits_the_next_statement(conn):
    define(conn, "nap(seconds float8) RETURNS void", "import time", "time.sleep(seconds)")
    conn.execute("SELECT nap(0)")
    for step in range(100):
        try:
            conn.execute(f"SET LOCAL statement_timeout = 3; SELECT nap({0.002 + step / 80_000})")
        except psycopg.errors.QueryCanceled as error:
            assert "statement timeout" in str(error)
        conn.execute("SELECT nap(0.002)")


def test_lock_timeout_can_be_caught(db, conn):
    conn.execute("CREATE TABLE t (); SET lock_timeout = 10")
    db.connect().execute("BEGIN; LOCK t")
    body = """
        import time
        caught = []
        for attempt in range(3):
            try:
                plpy.execute("TABLE t")
            except plpy.spiexceptions.LockNotAvailable as error:
                caught.append(error.sqlstate)
            time.sleep(0.06)
        return caught + [plpy.execute("SELECT 1 AS n")[0]["n"]]
    """
    assert evaluate(conn, body) == "['55P03', '55P03', '55P03', 1]"


def test_an_interrupt_that_stops_nothing_leaves_python_alone(db, conn):
    conn.execute("SET client_connection_check_interval = 5")
    body = """
        import socket, threading, time
        near, far = socket.socketpair()
        start = time.monotonic()
        threading.Timer(0.2, far.send, [b"!"]).start()
        assert near.recv(1) == b"!"
        time.sleep(0.1)
        assert time.monotonic() - start >= 0.3
    """
    running = Running(conn, block(STARTED, body))
    db.connect().execute(f"SELECT pg_log_backend_memory_contexts({running.pid}), pg_reload_conf()")
    assert running.outcome() is None


def test_plpgsql_can_still_catch_a_cancel(db, conn):
    define(conn, "slow() RETURNS void", LOOP)
    conn.execute("""
        CREATE FUNCTION guarded() RETURNS void LANGUAGE plpgsql AS $$
        BEGIN PERFORM slow(); EXCEPTION WHEN query_canceled THEN RAISE NOTICE 'caught'; END $$""")
    messages = notices(conn)
    after = "import time; time.sleep(0.1); plpy.notice('went on')"
    assert cancel(db, conn, block("plpy.execute('SELECT guarded()')", after)) is None
    assert messages == ["started", "caught", "went on"]
