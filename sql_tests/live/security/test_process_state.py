"""Python and the server each keep their own directory, locale, umask, signals and streams."""

import pytest

from statements import (
    STARTED,
    WORK,
    block,
    check_usable,
    define,
    evaluate,
    failure,
    source,
    time_out,
    value,
)

IMPORTS = "import ctypes, io, locale, os, signal, sys, threading; libc = ctypes.CDLL(None)"

# What the kernel and the C library say in the server's turn.
SERVER_STATE = """
    CREATE FUNCTION server_state() RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(' ',
        array(SELECT regexp_matches(pg_read_file('/proc/thread-self/status'),
                                    '^(?:Umask|SigBlk|SigIgn):.*', 'gn')),
        pg_read_file('PG_VERSION'),
        array(SELECT (pg_stat_file('/proc/self/fd/' || n)).size > 0 FROM generate_series(0, 2) n),
        lower('É'))
    $$
"""
IN_QUERY = "plpy.execute('SELECT server_state()')[0]['server_state']"
IS_NULL = "os.path.samefile('/proc/self/fd/{}', os.devnull)"
BLOCKED = "signal.pthread_sigmask(signal.SIG_BLOCK, [])"

# A change, and how Python sees that it still holds.
CHANGES = {
    "chdir": ("os.chdir('/usr')", "os.getcwd() == '/usr'"),
    "fchdir": ("os.fchdir(os.open('/usr', os.O_RDONLY))", "os.path.isdir('share')"),
    "chdir in a thread": (
        "t = threading.Thread(target=os.chdir, args=['/usr']); t.start(); t.join()",
        "os.getcwd() == '/usr'",
    ),
    "umask": ("os.umask(0o777)", "os.umask(0o777) == 0o777"),
    "locale": ("locale.setlocale(locale.LC_ALL, 'C')", "locale.setlocale(locale.LC_CTYPE) == 'C'"),
    "native locale": (
        "libc.setlocale(locale.LC_CTYPE, b'C')",
        "locale.setlocale(locale.LC_CTYPE) == 'C'",
    ),
    "mask": (
        "signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())",
        f"{{signal.SIGINT, signal.SIGWINCH}} <= {BLOCKED}",
    ),
    "empty mask": ("signal.pthread_sigmask(signal.SIG_SETMASK, [])", f"not {BLOCKED}"),
    "SIGCHLD ignored": (
        "signal.signal(signal.SIGCHLD, signal.SIG_IGN)",
        "int(open('/proc/self/status').read().split('SigIgn:')[1].split()[0], 16) >> 16 & 1",
    ),
    "SIGCHLD handled": (
        "signal.signal(signal.SIGCHLD, lambda *_: GD.update(child=True))",
        "not signal.raise_signal(signal.SIGCHLD) and GD.pop('child')",
    ),
    "stdout": ("os.dup2(os.open(os.devnull, os.O_WRONLY), 1)", IS_NULL.format(1)),
    "stderr": (
        "os.dup2(fd=os.open(os.devnull, os.O_WRONLY), fd2=sys.stderr.fileno())",
        IS_NULL.format(2),
    ),
    "close and open": ("os.close(2); os.open(os.devnull, os.O_WRONLY)", IS_NULL.format(2)),
}
NATIVE = {
    "chdir": ("libc.chdir(b'/usr')", "os.getcwd() == '/usr'"),
    "umask": ("libc.umask(0o777)", "os.umask(0o777) == 0o777"),
    "mask": ("libc.sighold(signal.SIGINT)", f"signal.SIGINT in {BLOCKED}"),
    "SIGCHLD": ("libc.sigignore(signal.SIGCHLD)", CHANGES["SIGCHLD ignored"][1]),
    "stderr": ("libc.dup2(os.open(os.devnull, os.O_WRONLY), 2)", IS_NULL.format(2)),
}


@pytest.fixture
def conn(db):
    """In a database whose locale is not C, with Python started."""
    admin, name = db.connect(), db.name
    admin.execute(f"CREATE DATABASE {name}_utf8 TEMPLATE template0 LOCALE 'C.UTF-8'")
    db.name += "_utf8"
    conn = db.connect()
    conn.execute(f"CREATE EXTENSION plcpy; {SERVER_STATE}; {block(IMPORTS)}")
    # The C library takes a signal for itself with the first thread.
    conn.execute(block("import threading; threading.Thread().start()"))
    yield conn
    admin.execute(f"DROP DATABASE {db.name} WITH (FORCE)")
    db.name = name


@pytest.mark.parametrize("part", CHANGES)
def test_each_side_has_its_own(conn, part):
    change, holds = CHANGES[part]
    before = value(conn, "SELECT server_state()")
    assert (
        evaluate(conn, IMPORTS, change, f"state = {IN_QUERY}; assert {holds}; return state")
        == before
    )
    assert value(conn, "SELECT server_state()") == before
    failure(conn, block("raise KeyError"))
    assert value(conn, "SELECT server_state()") == before
    define(conn, "holds() RETURNS bool", IMPORTS, f"return {holds}")
    assert evaluate(conn, "return plpy.execute('SELECT holds()')[0]['holds']") == "True"


@pytest.mark.parametrize("part", NATIVE)
@pytest.mark.parametrize("call", ["SELECT f()", "BEGIN; {block}", "BEGIN; SAVEPOINT s; SELECT g()"])
def test_what_native_code_changes_is_put_back(conn, part, call):
    change, holds = NATIVE[part]
    define(conn, "f() RETURNS void", IMPORTS, change)
    define(conn, "g() RETURNS void", IMPORTS, change, "raise KeyError")
    before = value(conn, "SELECT server_state()")
    if "g()" in call:
        failure(conn, call)
        conn.execute("ROLLBACK TO s")
    else:
        conn.execute(call.format(block=block(IMPORTS, change)))
    assert value(conn, "SELECT server_state()") == before
    assert evaluate(conn, IMPORTS, f"return bool({holds})") == "True"


def test_a_preloaded_module_keeps_its_changes_to_python(make_cluster, make_db, server_dir):
    changes = (CHANGES[part][0] for part in ("chdir", "umask", "SIGCHLD ignored", "stderr", "mask"))
    (server_dir / "moves.py").write_text(source(IMPORTS, *changes))
    settings = {"plcpy.python_path": server_dir, "plcpy.preload": "moves"}
    cluster = make_cluster({"shared_preload_libraries": "plcpy", **settings})
    conn = make_db(cluster).connect()
    assert evaluate(conn, "import os; plpy.log('a line'); return os.getcwd()") == "/usr"
    conn.execute("CREATE TABLE t (n int); COPY t FROM PROGRAM 'echo 1'; CHECKPOINT")
    assert "LOG:  a line" in cluster.log()
    time_out(conn, block(f"import time; {STARTED}; time.sleep({WORK})"))


def test_python_follows_the_servers_locale_where_it_has_set_none(conn):
    conn.execute(block(IMPORTS, "locale.setlocale(locale.LC_NUMERIC, 'C.UTF-8')"))
    conn.execute("SET lc_messages = 'C.UTF-8'")
    both = "[locale.setlocale(locale.LC_MESSAGES), locale.setlocale(locale.LC_NUMERIC)]"
    assert evaluate(conn, IMPORTS, f"return {both}") == "['C.UTF-8', 'C.UTF-8']"


def test_a_directory_that_is_removed(conn, server_dir):
    conn.execute(block(IMPORTS, f"os.mkdir(d := '{server_dir}/d'); os.chdir(d); os.rmdir(d)"))
    assert evaluate(conn, "import os; return os.path.exists('PG_VERSION')") == "False"
    conn.execute("CREATE TABLE t AS SELECT 1")


def test_threads_that_change_directory_all_the_time(conn):
    body = """
        stop = False
        def move():
            while not stop: os.chdir("/usr"); os.chdir("/")
        thread = threading.Thread(target=move); thread.start()
        sys.setswitchinterval(1e-5)
        try:
            for _ in range(500): plpy.execute("SELECT pg_read_file('PG_VERSION')")
        finally:
            stop = True; thread.join()
        return "fine"
    """
    assert evaluate(conn, IMPORTS, body) == "fine"


@pytest.mark.parametrize(
    "close",
    [
        "os.fdopen(sys.stdout.fileno(), 'w').close()",
        "open(sys.stderr.fileno(), 'wb', 0)",
        "io.FileIO(sys.__stderr__.fileno(), 'w').close()",
        "os.close(sys.stderr.fileno())",
        "os.closerange(0, 3)",
    ],
)
def test_a_stream_that_python_closes(db, conn, close):
    before = value(conn, "SELECT server_state()")
    for _ in range(2):
        assert evaluate(conn, IMPORTS, close, f"plpy.log({db.name!r}); return {IN_QUERY}") == before
    conn.execute(block(IMPORTS, f"os.write(2, b'raw {db.name}\\n'); os.fstat(0); os.fstat(1)"))
    assert db.cluster.log().count(f"LOG:  {db.name}\n") == 2
    assert f"raw {db.name}\n" in db.cluster.log().replace("os.write(2, b'raw", "")


def test_a_redirection_to_a_pipe_ends_when_python_ends_it(conn):
    body = """
        near, far = os.pipe()
        saved = os.dup(1); os.dup2(far, 1); os.close(far)
        plpy.execute("SELECT 1")
        os.write(1, b"caught")
        os.dup2(saved, 1)
        return open(near).read()
    """
    assert evaluate(conn, IMPORTS, body) == "caught"


def test_blocked_signals_do_not_keep_a_timeout_from_python(conn):
    time_out(
        conn, block(IMPORTS, CHANGES["mask"][0], f"import time; {STARTED}; time.sleep({WORK})")
    )
    check_usable(conn)


@pytest.mark.parametrize(
    "waking",
    [
        "plpy.execute('SET client_connection_check_interval = 5')",
        "signal.signal(signal.SIGALRM, lambda *_: 0); signal.setitimer(0, 0.01, 0.01)",
        "signal.signal(signal.SIGWINCH, lambda *_: 0)\n"
        "os.system(f'(sleep 0.1; kill -WINCH {os.getpid()}) &')",
    ],
)
def test_nothing_of_pythons_breaks_the_servers_reads(conn, waking):
    conn.execute("CREATE TABLE t (n int)")
    copy = """plpy.execute("COPY t FROM PROGRAM 'sleep 0.3; echo 1'")"""
    for _ in range(2):
        conn.execute(block(IMPORTS, waking, copy))
    assert value(conn, "SELECT count(*) FROM t") == 2


def test_a_signal_of_pythons_still_ends_pythons_own_wait(conn):
    body = """
        def ring(*arguments): raise TimeoutError("rang")
        signal.signal(signal.SIGWINCH, ring)
        os.system(f"(sleep 0.1; kill -WINCH {os.getpid()}) &")
        os.read(os.pipe()[0], 1)
    """
    conn.execute("SET statement_timeout = '60s'")
    assert "rang" in str(failure(conn, block(IMPORTS, body)))


def test_a_file_at_a_streams_number_stays_uninheritable(conn):
    body = "os.close(1); os.open(os.devnull, os.O_WRONLY); plpy.execute('SELECT 1')"
    assert evaluate(conn, IMPORTS, body, "return os.get_inheritable(1)") == "False"


@pytest.mark.parametrize(
    "change",
    [
        "os.set_blocking(sys.stdout.fileno(), False)",
        "os.set_blocking(os.dup(2), False)",
        "from fcntl import fcntl, F_GETFL, F_SETFL\n"
        "fcntl(2, F_SETFL, fcntl(2, F_GETFL) | os.O_NONBLOCK)",
    ],
)
def test_the_log_goes_on_blocking(db, conn, change):
    evaluate(conn, IMPORTS, change)
    assert evaluate(db.connect(), IMPORTS, "return os.get_blocking(1), os.get_blocking(2)") == (
        "(True, True)"
    )
