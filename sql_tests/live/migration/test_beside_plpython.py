"""plcpy and plpython3u share one Python in a backend, whichever comes first."""

import psycopg
import pytest

LANGUAGES = ("plcpy", "plpython3u")
ORDERS = [LANGUAGES, LANGUAGES[::-1]]

# Each language has its own GD, and reaches the other through SQL. `import plpy` serves both.
FUNCTION = """
CREATE FUNCTION in_{language}(calls text[]) RETURNS text LANGUAGE {language} AS $$
import decimal
import plpy as imported
GD.setdefault("owner", "{language}")
answer = GD["owner"]
if calls == ["fail"]:
    imported.execute("SELECT 1 / 0")
if calls:
    plan = imported.prepare(f"SELECT in_{{calls[0]}}($1) AS answer", ["text[]"])
    try:
        answer += " " + plan.execute([calls[1:]])[0]["answer"]
    except imported.spiexceptions.DivisionByZero:
        answer += " caught"
assert imported.SPIError is plpy.SPIError
if "{language}" == "plcpy":
    assert imported.adapters is plpy.adapters and imported.columns("SELECT 1 AS n")["n"] == [1]
assert plpy.execute("SELECT 1.5 AS n")[0]["n"] == decimal.Decimal("1.5")
return answer
$$
"""


def call(conn, first, *rest):
    return conn.execute(f"SELECT in_{first}(%s::text[])", [list(rest)]).fetchone()[0]


@pytest.fixture
def both(db, plpython):
    for language in LANGUAGES:
        db.psql(FUNCTION.format(language=language))
    return db


@pytest.mark.parametrize("order", ORDERS, ids=" then ".join)
def test_one_after_the_other(both, order):
    conn = both.connect()
    assert [call(conn, language) for language in order * 2] == [*order * 2]


@pytest.mark.parametrize("order", ORDERS, ids=" calls ".join)
def test_calling_each_other(both, order):
    conn = both.connect()
    assert call(conn, *order * 2) == " ".join(order * 2)
    assert call(conn, *order, "fail") == f"{order[0]} caught"
    assert call(conn, *order) == " ".join(order)


@pytest.mark.parametrize("order", ORDERS, ids=" then ".join)
@pytest.mark.parametrize(
    "statement",
    [
        "DO LANGUAGE {} 'import plpy; plpy.execute(\"SELECT 1\")'",
        "CREATE OR REPLACE FUNCTION checked() RETURNS int LANGUAGE {} AS 'return 1'",
    ],
    ids=["DO", "validator"],
)
def test_other_ways_to_start(both, order, statement):
    conn = both.connect()
    conn.execute(statement.format(order[0]))
    assert call(conn, *reversed(order)) == " ".join(reversed(order))


@pytest.mark.parametrize(
    "libraries", [("plcpy", "plpython3"), ("plpython3", "plcpy")], ids=",".join
)
def test_loaded_before_either_runs(both, libraries):
    both.set("session_preload_libraries", libraries[0])
    for order in ORDERS:
        conn = both.connect()
        conn.execute(f"LOAD '{libraries[1]}'")
        assert call(conn, *order) == " ".join(order)


def test_plpython_under_another_name(both):
    """plcpy does not know to let it go first, but can use a Python that it has started."""
    both.psql("ALTER LANGUAGE plpython3u RENAME TO plpythonu")
    assert call(both.connect(), "plpython3u", "plcpy") == "plpython3u plcpy"
    conn = both.connect()
    call(conn, "plcpy")
    works_or_is_refused(conn, "SELECT in_plpython3u(NULL)")


def test_generators_in_turn(both):
    for language in LANGUAGES:
        both.psql(f"""
            CREATE FUNCTION rows_{language}() RETURNS SETOF int LANGUAGE {language} AS $$
            for n in (1, 2):
                import plpy
                yield plpy.execute(f"SELECT {{n}} AS n")[0]["n"]
            $$""")
    assert both.psql("SELECT rows_plcpy(), rows_plpython3u()") == "1|1\n2|2"


def works_or_is_refused(conn, statement):
    """Whether it worked. A refusal says what to do, and plcpy goes on either way."""
    try:
        conn.execute(statement)
    except psycopg.Error as error:
        assert "plpython3u" in error.diag.message_primary
        assert error.diag.message_hint
        return False
    finally:
        assert call(conn, "plcpy") == "plcpy"
    return True


LATER = {
    "call": "SELECT in_plpython3u(NULL)",
    "call from plcpy": "SELECT in_plcpy('{plpython3u}')",
    "DO": "DO LANGUAGE plpython3u 'plpy.execute(\"SELECT 1\")'",
    "validator": "CREATE FUNCTION other() RETURNS int LANGUAGE plpython3u AS 'return 1'",
    "LOAD": "LOAD 'plpython3'; SELECT in_plpython3u(NULL)",
    "trigger": "INSERT INTO watched VALUES (1)",
    "transform": "CREATE EXTENSION jsonb_plpython3u; SELECT in_plpython3u(NULL)",
}


@pytest.fixture
def started(db, needs_plpython):
    """A backend in which plcpy started Python while the database had no plpython3u."""
    conn = db.connect()
    conn.execute(FUNCTION.format(language="plcpy"))
    assert call(conn, "plcpy") == "plcpy"
    return conn


@pytest.mark.parametrize("statement", LATER.values(), ids=LATER)
def test_created_later_by_another_connection(db, started, statement):
    db.psql(f"""
        CREATE EXTENSION plpython3u;
        {FUNCTION.format(language="plpython3u")};
        CREATE TABLE watched (n int);
        CREATE FUNCTION watch() RETURNS trigger LANGUAGE plpython3u AS 'plpy.execute("SELECT 1")';
        CREATE TRIGGER a AFTER INSERT ON watched EXECUTE FUNCTION watch()""")
    works_or_is_refused(started, statement)
    assert call(db.connect(), "plcpy", "plpython3u") == "plcpy plpython3u"


def test_created_later_by_this_connection(started):
    for statement in ("CREATE EXTENSION plpython3u", FUNCTION.format(language="plpython3u")):
        if not works_or_is_refused(started, statement):
            return
    assert call(started, "plpython3u", "plcpy") == "plpython3u plcpy"


def test_plcpy_created_after_plpython_has_run(make_db, needs_plpython):
    conn = make_db(extension=False).connect()
    for language in reversed(LANGUAGES):
        conn.execute(f"CREATE EXTENSION {language}; {FUNCTION.format(language=language)}")
        assert call(conn, language) == language
    assert call(conn, "plpython3u", "plcpy", "plpython3u") == "plpython3u plcpy plpython3u"


@pytest.mark.parametrize("dropped", LANGUAGES)
def test_one_is_dropped_and_comes_back(both, dropped):
    conn = both.connect()
    [kept] = set(LANGUAGES) - {dropped}
    call(conn, *LANGUAGES)
    conn.execute(f"DROP EXTENSION {dropped} CASCADE")
    assert call(conn, kept) == kept
    conn.execute(f"CREATE EXTENSION {dropped}; {FUNCTION.format(language=dropped)}")
    assert call(conn, kept, dropped) == f"{kept} {dropped}"


FINALISER = """DO LANGUAGE plcpy $$
class Queries:
    def __del__(self):
        try:
            plpy.execute("SELECT 1")
        except RuntimeError:
            GD["refused"] = True
GD["Queries"] = Queries
$$"""


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE FUNCTION f() RETURNS void LANGUAGE plcpy AS $${}$$; SELECT f()",
        "DO LANGUAGE plcpy $${}$$",
    ],
)
@pytest.mark.parametrize("ending", ["raise KeyError", "plpy.execute('SELECT 1 / 0')"])
def test_a_finaliser_after_a_failed_setup(both, statement, ending):
    """With no function in them yet, the globals are in no cycle, and die with their owner."""
    conn = both.connect()
    conn.execute(FINALISER)
    with pytest.raises(psycopg.DatabaseError, match="KeyError|division by zero"):
        conn.execute(statement.format(f"kept = GD['Queries']()\n{ending}\n# plcpy: body\n"))
    conn.execute("DO LANGUAGE plcpy $$ assert GD['refused'] $$")
    assert call(conn, *LANGUAGES) == " ".join(LANGUAGES)


def test_plpy_is_refused_between_the_calls_of_plpython(both):
    conn = both.connect()
    call(conn, "plcpy")
    conn.execute("""CREATE FUNCTION f() RETURNS SETOF int LANGUAGE plpython3u AS $$
try: yield from (1, 2)
finally:
    try: plpy.execute("SELECT 1")
    except RuntimeError: plpy.notice("refused")$$""")
    messages = []
    conn.add_notice_handler(lambda notice: messages.append(notice.message_primary))
    conn.execute("SELECT f() LIMIT 1")
    assert messages == ["refused"]


def test_plpython_is_found_under_another_name(both):
    both.psql("ALTER LANGUAGE plpython3u RENAME TO snake")
    assert call(both.connect(), *LANGUAGES) == " ".join(LANGUAGES)


KEPT = {
    "method": ("plpy.prepare('SELECT 1')", "sys.kept.execute()"),
    "bound method": ("plpy.prepare('SELECT 1').execute", "sys.kept()"),
    "next": ("plpy.cursor('SELECT 1')", "next(sys.kept)"),
    "__next__": ("plpy.cursor('SELECT 1')", "sys.kept.__next__()"),
    "bound __next__": ("plpy.cursor('SELECT 1').__next__", "sys.kept()"),
}


@pytest.mark.parametrize("kept", KEPT)
def test_an_object_of_plpython_is_refused(both, kept):
    made, use = KEPT[kept]
    conn = both.connect()
    conn.execute(f"BEGIN; DO LANGUAGE plpython3u $$import sys; sys.kept = {made}$$; SAVEPOINT s")
    with pytest.raises(psycopg.DatabaseError, match="an object that plpython3u made"):
        conn.execute(f"DO LANGUAGE plcpy $$import sys; {use}$$")
    conn.execute(f"ROLLBACK TO s; DO LANGUAGE plpython3u $$import sys; assert {use}$$; ROLLBACK")


def test_a_cursor_of_plpython_is_dropped_in_the_servers_directory(both):
    conn = both.connect()
    conn.execute("""
        BEGIN; SET LOCAL work_mem = 64;
        DO LANGUAGE plpython3u $$
import sys
sys.kept = plpy.cursor("SELECT g FROM generate_series(1, 100000) g ORDER BY g DESC")
sys.kept.fetch(1)$$;
        DO LANGUAGE plcpy $$import os, sys; os.chdir("/"); del sys.kept$$;
        COMMIT""")
    files = "SELECT name FROM pg_ls_tmpdir() WHERE name ^@ ('pgsql_tmp' || pg_backend_pid() || '.')"
    assert conn.execute(files).fetchall() == []
