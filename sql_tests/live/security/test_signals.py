"""Python code can use signals, and the server keeps its own."""

import pytest

from statements import (
    CANCELED,
    STARTED,
    WORK,
    block,
    cancel,
    check_usable,
    evaluate,
    failure,
    time_out,
)

IMPORTS = "import os, signal, time"
SLEEP = f"import time; {STARTED}; time.sleep({WORK})"
EVERY_SIGNAL = """
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP, signal.SIGCHLD}:
        signal.signal(number, %s)
"""
MEDDLING = {
    "handler for SIGALRM": "signal.signal(signal.SIGALRM, lambda *arguments: None)",
    "put back": "signal.signal(signal.SIGALRM, signal.signal(signal.SIGALRM, signal.SIG_IGN))",
    "alarm(0)": "signal.alarm(0)",
    "setitimer(0)": "signal.setitimer(signal.ITIMER_REAL, 0)",
    "long alarm": f"signal.signal(signal.SIGALRM, print); signal.alarm({WORK * 2})",
    "KeyboardInterrupt": "signal.signal(signal.SIGINT, signal.default_int_handler)",
    "all ignored": EVERY_SIGNAL % "signal.SIG_IGN",
    "all default": EVERY_SIGNAL % "signal.SIG_DFL",
    "all handled": EVERY_SIGNAL % "lambda *arguments: None",
    "all restart": "for number in range(signal.SIGRTMIN, 64): signal.siginterrupt(number, False)",
    "asyncio": """
        import asyncio
        loop = asyncio.new_event_loop()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            loop.add_signal_handler(number, print)
        loop.close()
    """,
}
RAISE_ON_ALARM = """
    def ring(*arguments): raise TimeoutError("rang")
    signal.signal(signal.SIGALRM, ring)
"""


@pytest.fixture
def conn(module_db):
    with module_db.connect() as conn:
        yield conn


@pytest.mark.parametrize("meddling", MEDDLING)
def test_the_server_keeps_its_signals(module_db, conn, meddling):
    wait = f"import socket; near, far = socket.socketpair(); {STARTED}; near.recv(1)"
    statement = block(IMPORTS, MEDDLING[meddling], wait)
    time_out(conn, statement)
    time_out(conn, f"DO $$ BEGIN RAISE NOTICE 'started'; PERFORM pg_sleep({WORK}); END $$")
    assert cancel(module_db, conn, statement).sqlstate == CANCELED
    assert cancel(module_db, conn, statement, "pg_terminate_backend").sqlstate == "57P01"


def test_a_handler_that_native_code_sets_on_import_is_undone(conn):
    body = """
        import ctypes, sys
        ctypes.CDLL(None).signal(signal.SIGALRM, ctypes.c_void_p(1))
        sys.modules["native"] = sys
    """
    conn.execute(block(IMPORTS, body))
    time_out(conn, block(SLEEP))


def test_an_alarm_reaches_its_handler(conn):
    body = f"""
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            time.sleep({WORK})
        except TimeoutError as error:
            return error
    """
    assert evaluate(conn, IMPORTS, RAISE_ON_ALARM, body) == "rang"


def test_an_alarm_can_be_read_and_cancelled(conn):
    body = """
        assert signal.alarm(1000) == 0
        assert 900 < signal.getitimer(signal.ITIMER_REAL)[0] <= 1000
        assert 900 < signal.alarm(0) <= 1000
        return signal.getitimer(signal.ITIMER_REAL)
    """
    conn.execute("SET statement_timeout = '1h'")
    assert evaluate(conn, IMPORTS, body) == "(0.0, 0.0)"


def test_a_timeout_of_the_servers_does_not_reach_the_handler(conn):
    conn.execute("SET client_connection_check_interval = 5")
    assert evaluate(conn, IMPORTS, RAISE_ON_ALARM, "time.sleep(0.1); return 'quiet'") == "quiet"


def test_an_alarm_ends_with_the_call(conn):
    conn.execute(block(IMPORTS, RAISE_ON_ALARM, "signal.setitimer(signal.ITIMER_REAL, 900, 900)"))
    assert evaluate(conn, IMPORTS, "return signal.getitimer(signal.ITIMER_REAL)") == "(0.0, 0.0)"


def test_an_alarm_during_a_query_is_raised_after_it(conn):
    body = "signal.setitimer(signal.ITIMER_REAL, 0.02); plpy.execute('SELECT pg_sleep(0.1)')"
    assert "rang" in str(failure(conn, block(IMPORTS, RAISE_ON_ALARM, body)))
    check_usable(conn)


@pytest.mark.parametrize("handler", ["None", "signal.SIG_DFL", "signal.SIG_IGN"])
def test_an_alarm_with_no_handler_does_nothing(conn, handler):
    body = f"""
        if {handler} is not None:
            signal.signal(signal.SIGALRM, {handler})
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        time.sleep(0.1)
        return "alive"
    """
    assert evaluate(conn, IMPORTS, body) == "alive"


def test_a_signal_that_the_server_does_not_use_is_pythons(conn):
    body = """
        seen = []
        signal.signal(signal.SIGWINCH, lambda number, frame: seen.append(number))
        signal.raise_signal(signal.SIGWINCH)
        return seen == [signal.SIGWINCH]
    """
    assert evaluate(conn, IMPORTS, body) == "True"


def test_system_gives_the_wait_status(conn):
    assert evaluate(conn, IMPORTS, "return os.system('exit 3'), os.system(b':')") == "(768, 0)"
