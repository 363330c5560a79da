"""plcpy.on_init."""

import psycopg
import pytest

from environments import failure, messages_of, py, py_in_worker, store, with_functions, write

COUNT = "GD['runs'] = GD.get('runs', 0) + 1\n"


@pytest.fixture
def db(db):
    return with_functions(db)


def connect(db, on_init):
    db.set("plcpy.on_init", on_init)
    return db.connect()


def test_once_in_each_backend_and_worker(db):
    first, second = connect(db, COUNT), db.connect()
    with first.transaction(force_rollback=True):
        py(first, "1")
    first.execute("DISCARD ALL")
    runs = [run(conn, "GD['runs']") for conn in (first, second) for run in (py, py_in_worker)]
    assert runs == ["1"] * 4


def test_before_the_setup_section_and_not_before_python_is_needed(db):
    db.psql("""CREATE FUNCTION staged() RETURNS void LANGUAGE plcpy AS $$
plpy.notice("setup")
# plcpy: body
plpy.notice("body")
$$""")
    conn = connect(db, "plpy.notice('on_init')")
    messages = messages_of(conn)
    conn.execute("LOAD 'plcpy'")
    assert messages == []
    conn.execute("SELECT staged()")
    assert [text for _, text in messages] == ["on_init", "setup", "body"]


def test_its_names_are_its_own(db):
    conn = connect(db, "    secret = 1\n    GD['get'] = lambda: secret")
    conn.execute("DO LANGUAGE plcpy $$ assert 'secret' not in globals() and GD['get']() == 1 $$")


def test_it_imports_from_everywhere_and_runs_queries(db, venv, server_dir):
    write(server_dir / "on_disk.py", "N = 1")
    store(db.connect(), "stored", "N = 2")
    db.set("plcpy.venv", venv)
    db.set("plcpy.python_path", server_dir)
    source = """
        import on_disk, six, stored
        GD["all"] = on_disk.N, stored.N, six.PY3, plpy.execute("SELECT py('2 + 1')")[0]["py"]"""
    assert py(connect(db, source), "GD['all']") == "(1, 2, True, '3')"


def test_no_function_runs_until_it_succeeds(db):
    db.psql("CREATE TABLE rates (rate int)")
    conn = connect(db, COUNT + "GD['rate'] = plpy.execute('TABLE rates')[0]['rate']")
    for _ in range(2):
        error = failure(conn)
        assert error.message_primary.startswith("IndexError")
        assert "plcpy.on_init, line 2, in <module>\n    GD['rate'] =" in error.context
    with pytest.raises(psycopg.Error, match="IndexError"):
        conn.execute("DO LANGUAGE plcpy 'pass'")
    conn.execute("INSERT INTO rates VALUES (7)")
    assert [py(conn, "GD['runs'], GD['rate']") for _ in range(2)] == ["(4, 7)"] * 2


def test_repairing_a_stored_module_that_it_imports(db):
    store(db.connect(), "start", "1 / 0")
    waiting, editor = connect(db, "import start"), db.connect()
    assert failure(waiting).message_primary.startswith("ZeroDivisionError")
    editor.execute("SET plcpy.on_init = ''")
    store(editor, "start", "N = 1")
    assert py(waiting, "import sys; sys.modules['start'].N") == "1"


def test_a_function_that_it_called_does_not_outlive_its_failure(db):
    conn = connect(db, "plpy.execute(\"SELECT in_worker('1')\")\n1 / 0")
    # PL/pgSQL keeps what it knows of a function that it calls until the transaction ends.
    conn.execute("BEGIN; SAVEPOINT attempt")
    for statement in ("SELECT py('1')", "SELECT in_worker('1')"):
        with pytest.raises(psycopg.Error, match="ZeroDivisionError"):
            conn.execute(statement)
        conn.execute("ROLLBACK TO attempt")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("pass\nif", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("import no", "Module"),
    ],
)
def test_an_error_names_the_setting(db, source, message):
    error = failure(connect(db, source))
    assert error.message_primary.startswith(message)
    assert "plcpy.on_init" in error.context


def test_it_can_be_cancelled(db):
    conn = connect(db, COUNT + "while GD['runs'] == 1: pass")
    # Python is started first, so that the timeout falls in the loop.
    conn.execute("SET plcpy.on_init = '1 / 0'")
    failure(conn)
    conn.execute("RESET plcpy.on_init; SET statement_timeout = 300")
    assert failure(conn).sqlstate == "57014"
    conn.execute("RESET statement_timeout")
    assert py(conn, "GD['runs']") == "2"


ADAPTERS = """
import plcpy
from plcpy.types.numeric import FloatLoader
plcpy.adapters.register_loader("numeric", FloatLoader)
"""


def test_adapters_reach_every_function_and_query(db):
    db.psql("CREATE FUNCTION kind(x numeric) RETURNS text LANGUAGE plcpy AS 'return repr(x)'")
    assert db.psql("SELECT kind(1.5)") == "Decimal('1.5')"
    conn = connect(db, ADAPTERS)
    assert conn.execute("SELECT kind(1.5)").fetchone() == ("1.5",)
    for run in (py, py_in_worker):
        assert run(conn, "plpy.execute('SELECT ARRAY[1.5] AS a')[0]") == "{'a': [1.5]}"


def test_adapters_stay_open_for_a_retry_and_then_close(db):
    conn = connect(db, COUNT + ADAPTERS + "assert GD['runs'] > 1")
    assert failure(conn).message_primary.startswith("AssertionError")
    assert py(conn, "plpy.execute('SELECT 1.5 AS n')[0]") == "{'n': 1.5}"
    error = failure(conn, ADAPTERS.strip().replace("\n", "; "))
    assert "plcpy.on_init" in error.message_primary


def test_a_decorator_for_a_domain_of_the_database(db):
    db.psql("""
        CREATE DOMAIN shout AS text;
        CREATE FUNCTION heard(x shout) RETURNS text LANGUAGE plcpy AS 'return x'""")
    source = """
        import plcpy
        class Shout(plcpy.types.TypeDecorator):
            def process_result_value(self, value, dialect):
                return value.upper()
        plcpy.adapters.register_decorator("public.shout", Shout())"""
    assert connect(db, source).execute("SELECT heard('hey')").fetchone() == ("HEY",)
