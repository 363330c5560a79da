"""Running Python in the server, watching it from outside, and stopping it.

No test depends on how busy the machine is. Work that is meant to be stopped would last for WORK
seconds, and a test waits PATIENCE seconds for it to stop, which should take milliseconds.
"""

import textwrap
import threading
import time

import psycopg

WORK = 90
PATIENCE = 8  # under the ten seconds after which the server's statistics timer wakes a backend
CANCELED = "57014"
PYTHON_ERROR = "38000"

# Python that says when it is about to wait.
STARTED = "plpy.notice('started')"


def source(*parts):
    return "\n".join(textwrap.dedent(part).strip("\n") for part in parts)


def block(*parts):
    return f"DO LANGUAGE plcpy $py$\n{source(*parts)}\n$py$"


def define(conn, signature, *parts):
    """`signature` is all that goes between FUNCTION and LANGUAGE."""
    body = source(*parts)
    conn.execute(f"CREATE OR REPLACE FUNCTION {signature} LANGUAGE plcpy AS $py$\n{body}\n$py$")


def value(conn, query):
    return conn.execute(query).fetchone()[0]


def evaluate(conn, *parts):
    """What a function's body returns, as text."""
    define(conn, "pg_temp.evaluate() RETURNS text", *parts)
    return value(conn, "SELECT pg_temp.evaluate()")


def failure(conn, statement):
    try:
        conn.execute(statement)
    except psycopg.Error as error:
        return error
    raise AssertionError(f"no error from {statement}")


def notices(conn):
    """A list that collects the connection's messages from now on."""
    messages = []
    conn.add_notice_handler(lambda notice: messages.append(notice.message_primary))
    return messages


def eventually(condition):
    deadline = time.monotonic() + WORK / 2
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def check_usable(conn):
    """Nothing is left over that could stop a later statement, in SQL or in Python."""
    conn.execute("SELECT pg_sleep(0.01)")
    body = "import time; time.sleep(0.01); return plpy.execute('SELECT 1 + 1 AS n')[0]['n']"
    assert evaluate(conn, body) == "2"


def time_out(conn, statement):
    """Has statement_timeout strike after STARTED, and gives the messages that followed that."""
    messages = notices(conn)
    conn.execute(block("pass"))
    for milliseconds in (40, 250, 1000, 4000, 16000):
        conn.execute(f"SET statement_timeout = {milliseconds}")
        start = time.monotonic()
        error = failure(conn, statement)
        assert time.monotonic() - start < milliseconds / 1000 + PATIENCE
        assert error.sqlstate == CANCELED, error
        assert "statement timeout" in str(error)
        conn.execute("RESET statement_timeout")
        if "started" in messages:
            return messages[messages.index("started") + 1 :]
    raise AssertionError("the work never started")


class Running:
    """A statement that runs in the background, and has got as far as STARTED."""

    def __init__(self, conn, statement):
        self.pid = conn.info.backend_pid
        self.messages = notices(conn)
        self._error = None
        self._thread = threading.Thread(target=self._run, args=(conn, statement), daemon=True)
        self._thread.start()
        eventually(lambda: "started" in self.messages or not self._thread.is_alive())
        assert "started" in self.messages, self._error

    def _run(self, conn, statement):
        try:
            conn.execute(statement)
        except psycopg.Error as error:
            self._error = error

    def outcome(self):
        """Waits for it to end, and gives its error, if any."""
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive(), "the statement is still running"
        return self._error


def cancel(db, conn, statement, how="pg_cancel_backend"):
    """Signals the statement after STARTED, and gives its error."""
    with db.connect() as other:
        running = Running(conn, statement)
        other.execute(f"SELECT {how}({running.pid})")
    return running.outcome()
