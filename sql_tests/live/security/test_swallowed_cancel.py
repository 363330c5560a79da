"""Python may clean up after a cancel, but nothing that it does can save the statement."""

import textwrap

import pytest

from statements import (
    CANCELED,
    STARTED,
    WORK,
    block,
    cancel,
    check_usable,
    define,
    evaluate,
    notices,
    source,
    time_out,
    value,
)

PREPARE = f"""
    import contextlib, sys, time
    end = time.monotonic() + {WORK}
    def spin(*arguments):
        while time.monotonic() < end:
            try:
                while time.monotonic() < end: pass
            except BaseException:
                pass
    plpy.execute("INSERT INTO written VALUES (1)")
"""
WORKS = {
    "python": f"def work(): {STARTED}; time.sleep({WORK})",
    "query": f"def work(): {STARTED}; plpy.execute('SELECT pg_sleep({WORK})')",
}
HANDLERS = {
    "return": "try: work()\nexcept: return",
    "return from finally": "try: work()\nfinally: return",
    "another exception": "try: work()\nexcept: raise ValueError",
    "exit": "try: work()\nexcept: sys.exit()",
    "commit": "try: work()\nexcept: plpy.commit()",
    "rollback": "try: work()\nexcept: plpy.rollback(); spin()",
    "retry": "while True:\n try: work()\n except: pass",
    "retry in a subtransaction": """
        while True:
            try:
                with plpy.subtransaction(): work()
            except: pass
    """,
    "nested retries": """
        while True:
            try:
                while True:
                    try: work()
                    except: continue
            except: continue
    """,
    "suppress": "while True:\n with contextlib.suppress(BaseException): work()",
    "sleep in the handler": f"try: work()\nexcept: time.sleep({WORK})",
    "loop in finally": "try: work()\nfinally: spin()",
    "bare loop in finally": "try: work()\nfinally:\n while True: pass",
    "loop in a finaliser": "kept = type('Kept', (), {'__del__': spin})()\nwork()",
    "loop in a generator's finally": """
        def generator():
            try: yield
            finally: spin()
        kept = generator()
        next(kept)
        work()
    """,
    "cancel inside a finaliser": "type('Gone', (), {'__del__': lambda self: work()})()\nspin()",
    "no trace function": "try: work()\nexcept: sys.settrace(None); spin()",
}


@pytest.fixture
def conn(module_db):
    with module_db.connect() as conn:
        conn.execute("CREATE TEMP TABLE written (n int)")
        yield conn


@pytest.mark.parametrize("work", WORKS)
@pytest.mark.parametrize("handler", HANDLERS)
def test_the_statement_fails(module_db, conn, handler, work):
    error = cancel(module_db, conn, block(PREPARE, WORKS[work], HANDLERS[handler]))
    assert error.sqlstate == CANCELED
    assert value(conn, "SELECT count(*) FROM written") == 0
    check_usable(conn)


@pytest.mark.parametrize("work", WORKS)
def test_a_retry_loop_under_a_timeout(conn, work):
    time_out(conn, block(PREPARE, WORKS[work], HANDLERS["retry"]))
    assert value(conn, "SELECT count(*) FROM written") == 0


def test_a_calling_function_cannot_swallow_it(module_db, conn):
    define(conn, "callee() RETURNS void", PREPARE, WORKS["python"], HANDLERS["retry"])
    caller = block("def work(): plpy.execute('SELECT callee()')", HANDLERS["retry"])
    assert cancel(module_db, conn, caller).sqlstate == CANCELED


def test_a_dbapi_connection_cannot_swallow_it(module_db, conn):
    body = f"""
        import plcpy.dbapi
        connection = plcpy.dbapi.connect()
        {STARTED}
        while True:
            try:
                try: connection.execute("SELECT pg_sleep({WORK})")
                except: connection.rollback()
            except: pass
    """
    assert cancel(module_db, conn, block(body)).sqlstate == CANCELED
    check_usable(conn)


@pytest.mark.parametrize("work", WORKS)
def test_cleanup_runs_and_except_exception_does_not(module_db, conn, work):
    body = """
        @contextlib.contextmanager
        def held():
            try: yield
            finally: plpy.notice("released")
        try:
            with held(), plpy.subtransaction(), plpy.cursor("SELECT 1"):
                work()
        except Exception:
            plpy.notice("caught")
        finally:
            plpy.notice("finally")
    """
    messages = notices(conn)
    assert cancel(module_db, conn, block(PREPARE, WORKS[work], body)).sqlstate == CANCELED
    assert messages == ["started", "released", "finally"]


def test_a_trace_function_is_put_back(module_db, conn):
    tracer = "import sys; GD['tracer'] = lambda *arguments: None; sys.settrace(GD['tracer'])"
    body = source(PREPARE, tracer, WORKS["python"], HANDLERS["loop in finally"])
    assert cancel(module_db, conn, block(body)).sqlstate == CANCELED
    assert evaluate(conn, "import sys; return sys.gettrace() is GD['tracer']") == "True"


STUCK = {
    "slow": "try: work()\nfinally: time.sleep(0.2)",
    "sleeping": f"try: work()\nfinally: time.sleep({WORK})",
    "keeping each exception": """
        kept = []
        while True:
            try: work()
            except BaseException as error: kept.append(error)
    """,
    **{
        name: HANDLERS[name]
        for name in (
            "retry",
            "nested retries",
            "suppress",
            "loop in finally",
            "bare loop in finally",
        )
    },
}


@pytest.mark.parametrize("work", WORKS)
@pytest.mark.parametrize("inner", STUCK)
def test_outer_cleanup_runs_whatever_the_inner_code_does(module_db, conn, inner, work):
    outer = """
        import threading
        GD.update(lock=threading.Lock(), done=[])
        def generator():
            try: yield
            finally: GD["done"].append("generator")
        try:
            with GD["lock"], plpy.subtransaction():
                for _ in generator():
                    inner()
        finally:
            GD["done"].append("finally")
    """
    define_inner = "def inner():\n" + textwrap.indent(source(STUCK[inner]), " ")
    statement = block(PREPARE, WORKS[work], define_inner, outer)
    assert cancel(module_db, conn, statement).sqlstate == CANCELED
    left = evaluate(conn, "return GD['lock'].locked(), sorted(GD['done'])")
    assert left == "(False, ['finally', 'generator'])"


def test_cleanup_that_moves_on_has_all_the_time_it_needs(module_db, conn):
    body = """
        GD["done"] = []
        def level(n):
            try: level(n - 1) if n else work()
            finally: time.sleep(0.25); GD["done"].append(n)
        level(4)
    """
    assert cancel(module_db, conn, block(PREPARE, WORKS["python"], body)).sqlstate == CANCELED
    assert evaluate(conn, "return GD['done']") == "[0, 1, 2, 3, 4]"


def test_cleanup_can_close_what_it_opened(module_db, conn):
    body = """
        from plcpy import dbapi
        cursor, connection = plpy.cursor("SELECT 1"), dbapi.connect()
        connection.execute("INSERT INTO written VALUES (2)")
        try: work()
        finally: cursor.close(); connection.rollback(); connection.close(); GD["closed"] = True
    """
    assert cancel(module_db, conn, block(PREPARE, WORKS["python"], body)).sqlstate == CANCELED
    assert evaluate(conn, "return GD['closed']") == "True"


@pytest.mark.parametrize("wait", [f"await asyncio.sleep({WORK})", "work()"])
@pytest.mark.parametrize("cleanup", ["await asyncio.sleep(0.1)", f"await asyncio.sleep({WORK})"])
def test_asyncio_works_afterwards(module_db, conn, wait, cleanup):
    body = f"""
        import asyncio
        async def main():
            try: {STARTED}; {wait}
            finally: {cleanup}
        asyncio.run(main())
    """
    assert cancel(module_db, conn, block(PREPARE, WORKS["python"], body)).sqlstate == CANCELED
    assert evaluate(conn, "import asyncio; return asyncio.run(asyncio.sleep(0, 'ran'))") == "ran"
