"""Who may give the plcpy.* settings a value, and which value a backend ends up with."""

import psycopg
import pytest
from psycopg.errors import InsufficientPrivilege

from environments import failure, messages_of, py, py_in_worker, with_functions

VALUES = {
    "plcpy.venv": "/another",
    "plcpy.python_path": "/another",
    "plcpy.on_init": "pass",
    "plcpy.stdout": "notice",
}
MARK = "GD.get('mark')"
ANYWHERE = pytest.mark.parametrize("run", [py, py_in_worker])


def marking(value):
    return f'GD["mark"] = "{value}"'


@pytest.fixture
def db(db):
    """The administrator has set plcpy.on_init for it."""
    db.set("plcpy.on_init", marking("administrator"))
    return with_functions(db)


def load_library(conn):
    """As an ordinary role can, and whether or not Python then starts."""
    conn.execute("EXPLAIN SELECT py('1')")
    assert conn.execute("SELECT FROM pg_settings WHERE name = 'plcpy.venv'").rowcount == 1


def test_the_settings_and_their_defaults(make_db):
    conn = make_db().connect()
    conn.execute("LOAD 'plcpy'")
    query = "SELECT name, setting, context FROM pg_settings WHERE name LIKE 'plcpy.%' ORDER BY 1"
    assert conn.execute(query).fetchall() == [
        ("plcpy.on_init", "", "superuser"),
        ("plcpy.preload", "", "sighup"),
        ("plcpy.python_path", "", "superuser"),
        ("plcpy.shortcuts", "on", "superuser"),
        ("plcpy.stdout", "log", "superuser"),
        ("plcpy.venv", "", "superuser"),
    ]
    with pytest.raises(psycopg.errors.InvalidName):
        conn.execute("SET plcpy.vnev = '/misspelt'")
    with pytest.raises(psycopg.errors.InvalidParameterValue):
        conn.execute("SET plcpy.stdout = 'file'")


@pytest.mark.parametrize("libraries", ["", "plcpy"])
def test_server_then_database_then_role(make_cluster, make_db, make_role, libraries):
    settings = {"shared_preload_libraries": libraries, "plcpy.on_init": marking("server")}
    cluster = make_cluster(settings)
    db, role = with_functions(make_db(cluster)), make_role(cluster=cluster)

    def marks():
        return {run(db.connect(role), MARK) for run in (py, py_in_worker)}

    assert marks() == {"server"}
    db.set("plcpy.on_init", marking("database"))
    assert marks() == {"database"}
    db.psql(f"ALTER ROLE {role} SET plcpy.on_init = '{marking('role')}'")
    assert marks() == {"role"}
    assert py(db.connect(), MARK) == "database"


@ANYWHERE
def test_a_superuser_sets_one_for_a_connection(db, run):
    assert run(db.connect(options="-c plcpy.on_init=GD['mark']='option'"), MARK) == "option"
    conn = db.connect()
    conn.execute(f"SET plcpy.on_init = '{marking('set')}'")
    assert run(conn, MARK) == "set"


def test_the_library_is_first_loaded_during_a_parallel_query(db):
    conn = db.connect()
    messages = messages_of(conn)
    conn.execute("""
        CREATE TABLE numbers AS SELECT generate_series(1, 1000) AS n;
        SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
        SET min_parallel_table_scan_size = 0; SET max_parallel_workers = 0""")
    query = "SELECT count(*) FROM numbers WHERE in_worker(%s) = 'administrator'"
    assert "Gather" in str(conn.execute(f"EXPLAIN {query}", [MARK]).fetchall())
    assert conn.execute(query, [MARK]).fetchone() == (1000,)
    assert messages == []


@pytest.mark.parametrize("name", ["plcpy.venv", "plcpy.python_path", "plcpy.on_init"])
def test_a_change_that_comes_too_late_draws_a_warning(conn, name):
    before = py(conn, f"import sys; sys.path, {MARK}")
    messages = messages_of(conn)
    conn.execute(f"SET {name} = '{VALUES[name]}'")
    assert messages == [
        ("WARNING", "Python has already started in this connection, and keeps the old value")
    ]
    assert py(conn, f"import sys; sys.path, {MARK}") == before


def test_a_failed_on_init_can_be_changed_but_the_path_cannot(db):
    db.set("plcpy.on_init", "import absent")
    conn = db.connect()
    assert "absent" in failure(conn).message_primary
    messages = messages_of(conn)
    conn.execute(f"SET plcpy.on_init = '{marking('repaired')}'")
    assert messages == []
    conn.execute("SET plcpy.python_path = '/another'")
    assert [severity for severity, _ in messages] == ["WARNING"]
    assert py(conn, MARK) == "repaired"


@pytest.mark.parametrize("loaded", [False, True])
def test_an_ordinary_role_cannot_store_or_remove_a_value(db, make_role, loaded):
    role = make_role()
    db.psql(f"""
        ALTER DATABASE {db.name} OWNER TO {role};
        ALTER ROLE {role} SET plcpy.python_path = '/chosen'""")
    conn = db.connect(role)
    if loaded:
        load_library(conn)
    function = "CREATE FUNCTION pg_temp.wrapper() RETURNS int LANGUAGE sql AS 'SELECT 1'"
    owned = [f"ALTER ROLE {role}", f"ALTER DATABASE {db.name}"]
    for name, value in VALUES.items():
        statements = [f"{each} SET {name} = '{value}'" for each in (*owned, function)]
        statements += [f"{each} RESET {name}" for each in owned]
        if loaded:
            statements += [f"SET {name} = '{value}'", f"RESET {name}"]
        for statement in statements:
            with pytest.raises(InsufficientPrivilege):
                conn.execute(statement)
    for each in owned:
        conn.execute(f"{each} RESET ALL")
    assert py(db.connect(role), f"import sys; sys.path[0], {MARK}") == str(
        ("/chosen", "administrator")
    )


@ANYWHERE
@pytest.mark.parametrize("loaded", [False, True])
def test_a_connection_option_does_not_cancel_the_administrators_value(db, make_role, run, loaded):
    conn = db.connect(make_role(), options="-c plcpy.on_init=pass -c plcpy.displaced=")
    if loaded:
        with conn.transaction(force_rollback=True):
            load_library(conn)
        conn.execute("DISCARD ALL")
        with pytest.raises(InsufficientPrivilege):
            conn.execute("SET plcpy.displaced = ''")
    for _ in range(2):
        error = failure(conn, MARK, run)
        assert error.sqlstate == "42501"
        assert '"plcpy.on_init"' in error.message_detail
    assert conn.execute("SELECT 1").fetchone() == (1,)


@pytest.mark.parametrize("name", [*VALUES, "PLCPY.Venv", "plcpy.preload"])
def test_any_setting_in_the_connection_options(db, make_role, name):
    conn = db.connect(make_role(), options=f"-c {name}={VALUES.get(name, '')}")
    error = failure(conn)
    assert (error.sqlstate, name.lower() in error.message_detail) == ("42501", True)


EARLY = {
    "SET": "SET plcpy.on_init = ''",
    "set_config": "SELECT set_config('PLCPY.on_init', 'pass', false)",
    "SET LOCAL": "BEGIN; SET LOCAL plcpy.on_init = ''",
    "nested": "SET plcpy.on_init = ''; BEGIN; SET plcpy.on_init = '1'; SAVEPOINT s;"
    "SET LOCAL plcpy.on_init = '2'",
}


@pytest.mark.parametrize("statement", EARLY.values(), ids=EARLY)
def test_set_before_the_library_is_loaded(db, make_role, statement):
    role = make_role()
    first, second = db.connect(role), db.connect(role)
    first.execute(statement)
    assert [run(first, MARK) for run in (py, py_in_worker)] == ["administrator"] * 2
    # A worker that loads the library by itself has only the leader's value to go by.
    second.execute(statement)
    assert failure(second, MARK, py_in_worker).sqlstate == "42501"


@ANYWHERE
def test_reset_before_the_library_is_loaded(db, make_role, run):
    conn = db.connect(make_role())
    conn.execute("SET plcpy.on_init = ''; RESET plcpy.on_init")
    assert run(conn, MARK) == "administrator"


def test_a_library_that_is_already_loaded_refuses_the_connection(make_cluster, make_db, make_role):
    cluster = make_cluster({"shared_preload_libraries": "plcpy"})
    db, role = make_db(cluster), make_role(cluster=cluster)
    for name, value in VALUES.items():
        with pytest.raises(psycopg.OperationalError, match=f'permission denied .* "{name}"'):
            db.connect(role, options=f"-c {name}={value}")
    with pytest.raises(psycopg.errors.CantChangeRuntimeParam):
        db.connect().execute("SET plcpy.preload = 'json'")


@ANYWHERE
def test_a_role_that_was_granted_a_setting(db, make_role, run):
    role = make_role()
    db.psql(f"GRANT SET ON PARAMETER plcpy.on_init TO {role}")
    assert run(db.connect(role, options="-c plcpy.on_init=GD['mark']='own'"), MARK) == "own"


@pytest.mark.parametrize(("name", "value"), [("plcpy.stdout", "file"), ("plcpy.preload", "json")])
def test_an_administrators_mistake_is_only_a_warning(db, make_role, name, value):
    db.set(name, value)
    conn = db.connect(make_role())
    messages = messages_of(conn)
    assert py(conn, MARK) == "administrator"
    [(severity, text)] = messages
    assert (severity, name in text) == ("WARNING", True)
