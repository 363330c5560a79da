"""plcpy.profile()."""

import pytest

from statements import define, evaluate, failure

COLUMNS = "function::text, line, hits, total_ms, source"


def profile(conn, query):
    rows = conn.execute(f"SELECT {COLUMNS} FROM plcpy.profile(%s)", [query]).fetchall()
    return {(row[0], row[1]): row[2:] for row in rows}


def hits(rows):
    return {place: row[0] for place, row in rows.items()}


def test_functions_sections_and_modules(conn):
    define(conn, "plcpy_modules.m() RETURNS plcpy.module", "def twice(n):\n    return 2 * n")
    body = "import m\n# plcpy: body\nif n > 1:\n    n = m.twice(n)\nreturn n"
    define(conn, "f(n int) RETURNS int", body)
    rows = profile(conn, "SELECT f(n) FROM generate_series(1, 3) n")
    assert hits(rows) == {
        ("f(integer)", 2): 1,
        ("f(integer)", 4): 3,
        ("f(integer)", 5): 2,
        ("f(integer)", 6): 3,
        ("plcpy_modules.m()", 2): 1,
        ("plcpy_modules.m()", 3): 2,
    }
    assert rows["f(integer)", 5][2] == "    n = m.twice(n)"


@pytest.mark.parametrize("wait", ["time.sleep(0.05)", "await asyncio.sleep(0.05)"])
@pytest.mark.parametrize("last", ["return [1]", "yield 1"])
def test_a_wait_counts_for_its_line(conn, wait, last):
    define(conn, "f() RETURNS SETOF int", "import asyncio, time", wait, last)
    rows = profile(conn, "SELECT f()")
    assert hits(rows) == {("f()", 2): 1, ("f()", 3): 1, ("f()", 4): 1}
    assert rows["f()", 3][1] >= 49


@pytest.mark.parametrize("first", ["pass", "import asyncio; await asyncio.sleep(0)"])
def test_time_between_rows_and_in_recursion_is_not_added(conn, first):
    """The lines cannot have taken longer than the query spent outside pg_sleep()."""
    body = """
        import time
        down = lambda n: down(n - 1) if n else time.sleep(0.1)
        yield down(5)
    """
    define(conn, "f() RETURNS SETOF int", first, body)
    with conn.transaction():
        rows = profile(conn, "SELECT pg_sleep(0.2) FROM (SELECT f() OFFSET 0) s")
        query = "SELECT 1000 * extract(epoch FROM clock_timestamp() - now())::float8"
        elapsed = conn.execute(query).fetchone()[0]
    assert 99 <= rows["f()", 4][1] <= elapsed - 200
    assert 99 <= rows["f()", 5][1] <= elapsed - 200


def test_a_write_is_kept_and_its_trigger_is_seen(conn):
    define(conn, "t() RETURNS trigger", "pass")
    conn.execute("CREATE TABLE a (); CREATE TRIGGER t AFTER INSERT ON a EXECUTE FUNCTION t()")
    assert hits(profile(conn, "INSERT INTO a DEFAULT VALUES")) == {("t()", 2): 1}
    assert conn.execute("SELECT count(*) FROM a").fetchone() == (1,)


def test_tracing_ends_with_an_error(conn):
    assert failure(conn, "SELECT plcpy.profile('SELECT 1 / 0')").sqlstate == "22012"
    assert evaluate(conn, "import sys; return repr(sys.gettrace())") == "None"


def test_another_tracer_is_reported(conn):
    define(conn, "f() RETURNS void", "import sys; sys.settrace(None)")
    assert "incomplete" in str(failure(conn, "SELECT plcpy.profile('SELECT f()')"))


def test_it_is_for_superusers_until_granted(db, conn, make_role):
    role = make_role()
    conn.execute("CREATE TABLE secret ()")
    user = db.connect(role)
    assert failure(user, "SELECT plcpy.profile('SELECT 1')").sqlstate == "42501"
    conn.execute(f"GRANT EXECUTE ON FUNCTION plcpy.profile TO {role}")
    assert profile(user, "SELECT 1") == {}
    assert failure(user, "SELECT plcpy.profile('TABLE secret')").sqlstate == "42501"
