"""A signal that comes in the server's turn waits for Python, and SIGCHLD spares the server."""

import pytest

from statements import block, check_usable, define, evaluate, eventually, failure, source, value

# The server runs `during_query`'s shell command, and waits for it.
PREPARE = """
    import os, signal, subprocess, threading, time
    def during_query(command):
        plpy.execute(f"COPY (SELECT WHERE false) TO PROGRAM {plpy.quote_literal(command)}")
    def end_during_query(pid):
        during_query(f"kill -9 {pid}; while grep -q 'State:.[^Z]' /proc/{pid}/status; do :; done")
    def spawn(*command):
        return os.posix_spawnp(command[0], command, os.environ)
    def children():
        return open("/proc/thread-self/children").read().split()
"""
IGNORE = "signal.signal(signal.SIGCHLD, signal.SIG_IGN)"
each_signal = pytest.mark.parametrize(
    "number", ["signal.SIGVTALRM", "signal.SIGRTMIN + 1", "signal.SIGCHLD", "signal.SIGWINCH"]
)


def blocking(number):
    return source(PREPARE, f"n = int({number}); signal.pthread_sigmask(signal.SIG_BLOCK, [n])")


@each_signal
@pytest.mark.parametrize("then", ["", "signal.signal(n, signal.SIG_DFL)"])
def test_a_blocked_signal_that_comes_during_a_query(conn, number, then):
    body = "during_query(f'kill -{n} {os.getpid()}'); return signal.sigtimedwait([n], 0) is None"
    assert evaluate(conn, blocking(number), then, body) == "False"


def test_a_blocked_timer_runs_out_during_a_query(conn):
    body = """
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        while n not in signal.sigpending():
            plpy.execute("SELECT count(*) FROM generate_series(1, 200000)")
        return signal.sigwait([n]).name
    """
    assert evaluate(conn, blocking("signal.SIGVTALRM"), body) == "SIGVTALRM"


@each_signal
def test_a_blocked_signal_outlasts_errors(conn, number):
    body = """
        os.kill(os.getpid(), n)
        try: plpy.execute("SELECT 1 / 0")
        except plpy.SPIError: pass
    """
    conn.execute(block(blocking(number), body))
    failure(conn, "SELECT 1 / 0")
    failure(conn, block("raise KeyError"))
    taken = "return signal.sigtimedwait([n], 0).si_pid == os.getpid(), signal.sigtimedwait([n], 0)"
    assert evaluate(conn, blocking(number), taken) == "(True, None)"


def test_a_blocked_signal_reaches_its_handler_when_unblocked(conn):
    body = """
        heard = []
        signal.signal(n, lambda *_: heard.append("heard"))
        during_query(f"kill -{n} {os.getpid()}")
        heard.append("unblocking")
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [n])
        return heard
    """
    assert evaluate(conn, blocking("signal.SIGRTMIN"), body) == "['unblocking', 'heard']"


def test_a_thread_can_wait_for_a_blocked_signal(conn):
    body = """
        during_query(f"kill -{n} {os.getpid()}")
        taken = []
        waiter = threading.Thread(target=lambda: taken.append(signal.sigtimedwait([n], 0)))
        waiter.start(); waiter.join()
        return taken[0].si_signo == n
    """
    assert evaluate(conn, blocking("signal.SIGRTMIN"), body) == "True"


def test_an_inherited_handler_ends_a_forked_childs_wait(conn):
    body = """
        signal.signal(signal.SIGRTMIN, lambda *_: os._exit(7))
        near, far = os.pipe()
        if not (pid := os.fork()):
            os.close(far); os.read(near, 1); os._exit(1)
        while "State:\\tS" not in open(f"/proc/{pid}/status").read(): time.sleep(0.01)
        while not (ended := os.waitpid(pid, os.WNOHANG))[0]:
            os.kill(pid, signal.SIGRTMIN); time.sleep(0.01)
        return os.waitstatus_to_exitcode(ended[1])
    """
    conn.execute("SET statement_timeout = '60s'")
    assert evaluate(conn, PREPARE, body) == "7"


def test_a_handler_hears_of_a_child_behind_one_that_is_not_waited_for(conn):
    body = """
        os.waitid(os.P_PID, spawn("true"), os.WEXITED | os.WNOWAIT)
        child, heard = subprocess.Popen(["sleep", "90"]), []
        signal.signal(signal.SIGCHLD, lambda *_: heard.append(child.poll()))
        plpy.execute("SELECT 1")
        end_during_query(child.pid)
        return heard[-1]
    """
    assert evaluate(conn, PREPARE, body) == "-9"


def test_a_handler_from_the_postmaster_hears_of_a_child(make_cluster, make_db, server_dir):
    handler = "heard = []; signal.signal(signal.SIGCHLD, lambda *_: heard.append(1))"
    (server_dir / "listens.py").write_text(source("import signal", handler))
    settings = {"plcpy.python_path": server_dir, "plcpy.preload": "listens"}
    conn = make_db(make_cluster({"shared_preload_libraries": "plcpy", **settings})).connect()
    body = "import listens; end_during_query(spawn('sleep', '90')); return bool(listens.heard)"
    assert evaluate(conn, PREPARE, body) == "True"


def test_ignored_children_leave_no_zombies(conn):
    define(conn, "start() RETURNS void", PREPARE, IGNORE, "spawn('sleep', '0.02')")
    define(conn, "children() RETURNS int", PREPARE, "return len(children())")
    conn.execute("SELECT start() FROM generate_series(1, 20); SELECT pg_sleep(0.1)")
    eventually(lambda: value(conn, "SELECT children()") == 0)


def test_an_ignored_child_that_ends_during_a_query(conn):
    body = """
        lasting = spawn("sleep", "90")
        end_during_query(spawn("sleep", "90"))
        left = children()
        os.kill(lasting, 9)
        return left == [str(lasting)]
    """
    assert evaluate(conn, PREPARE, IGNORE, body) == "True"


def test_the_servers_child_ends_while_python_ignores_its_own(conn):
    define(conn, "f() RETURNS int", PREPARE, IGNORE, "spawn('true'); time.sleep(0.2); return 1")
    conn.execute("CREATE TABLE t (a int, b int DEFAULT f())")
    for _ in range(2):
        conn.execute("COPY t (a) FROM PROGRAM 'echo 1; echo 2; exec >&-; sleep 0.1'")
    assert value(conn, "SELECT count(*) FROM t") == 4
    check_usable(conn)
