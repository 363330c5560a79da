"""plcpy.stdout: where print, warnings and logging go."""

import re

import psycopg
import pytest

from environments import messages_of, py_in_worker, with_functions

SOURCES = {
    "print": ("print('one', 2)", "one 2"),
    "stderr": ("import sys; print('to stderr', file=sys.stderr)", "to stderr"),
    "no newline": ("print('un', end=''); print('ended', end='')", "unended"),
    "bytes": (r"import sys; sys.stdout.buffer.write(b'caf\xc3\xa9 \xff\n')", r"café \xff"),
    "format": ("print('100%s %n')", "100%s %n"),
    "warning": ("import warnings; warnings.warn('careful')", "UserWarning: careful"),
    "logger": ("import logging; logging.getLogger('a').error('lost')", "lost"),
    "root logger": ("import logging; logging.warning('root')", "WARNING:root:root"),
}
EACH_SOURCE = pytest.mark.parametrize(("source", "text"), SOURCES.values(), ids=SOURCES)


def output(conn, source, destination="notice"):
    messages = messages_of(conn)
    if destination:
        conn.execute(f"SET plcpy.stdout = {destination}")
    conn.execute(f"DO LANGUAGE plcpy $${source}$$")
    return messages


def logged(db, conn):
    return re.findall(rf"\[{conn.info.backend_pid}\] LOG:  (.*)", db.cluster.log())


@EACH_SOURCE
def test_the_log_is_the_default(module_db, source, text):
    conn = module_db.connect()
    assert output(conn, source, None) == []
    [line] = logged(module_db, conn)
    assert line.endswith(text)


@EACH_SOURCE
def test_notice(module_db, source, text):
    conn = module_db.connect()
    [(severity, line)] = output(conn, source)
    assert (severity, line.split("\n")[0].endswith(text)) == ("NOTICE", True)
    assert logged(module_db, conn) == []


def test_it_can_change_at_any_time(db, conn):
    messages = output(conn, "import logging; logging.warning('first')", "log")
    conn.execute("""
        CREATE FUNCTION chatty() RETURNS void LANGUAGE plcpy SET plcpy.stdout = notice
        AS 'import logging; logging.warning("second"); print("third", end="")';
        SELECT chatty();
        DO LANGUAGE plcpy 'print("fourth")'""")
    assert messages == [("NOTICE", "WARNING:root:second"), ("NOTICE", "third")]
    assert logged(db, conn) == ["WARNING:root:first", "fourth"]


def test_in_order_with_other_messages(conn):
    messages = output(conn, r"print('a'); plpy.info('b'); print('c\nd'); print()")
    assert messages == [("NOTICE", "a"), ("INFO", "b"), ("NOTICE", "c\nd"), ("NOTICE", "")]


def test_what_precedes_an_error_is_not_lost(conn):
    messages = output(conn, "pass")
    with pytest.raises(psycopg.Error, match="ZeroDivisionError"):
        conn.execute("DO LANGUAGE plcpy $$print('so far', end=''); 1 / 0$$")
    assert messages == [("NOTICE", "so far")]


def test_a_handler_of_ones_own_takes_the_records(conn):
    source = """
        import logging
        logger = logging.getLogger("handled")
        logger.addHandler(logging.NullHandler())
        logger.error("not shown")
        logging.getLogger("other").info("below the default level")"""
    assert output(conn, source) == []


def test_the_streams_can_be_redirected_and_survive_closing(conn):
    source = """
        import contextlib, io, sys
        with contextlib.redirect_stdout(io.StringIO()) as caught:
            print("caught")
        sys.stdout.close()
        print(caught.getvalue().upper(), sys.stdout.isatty(), sys.stdout.encoding)"""
    text = "\n".join(text for _, text in output(conn, source))
    assert text.split() == ["CAUGHT", "False", "utf-8"]


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN1"])
def test_text_that_the_database_cannot_hold(make_db, encoding):
    conn = make_db(encoding=encoding).connect()
    [(_, text)] = output(conn, r"print('caf\xe9 \u20ac \ud800 \0 end')")
    assert text.startswith("café ")
    assert text.endswith(" end")


def test_a_thread_writes_to_the_log(db, conn):
    source = """
        import threading
        thread = threading.Thread(target=print, args=["from a thread"])
        thread.start()
        thread.join()"""
    assert output(conn, source) == []
    assert "\nfrom a thread\n" in db.cluster.log()


def test_a_parallel_worker_reaches_the_client(db):
    db.set("plcpy.stdout", "notice")
    conn = with_functions(db).connect()
    messages = messages_of(conn)
    py_in_worker(conn, "print('from a worker')")
    assert messages == [("NOTICE", "from a worker")]
