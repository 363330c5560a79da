"""What SQLAlchemy meets only inside a function: calls that end, yield, nest and are cancelled."""

import itertools
import textwrap

import psycopg
import pytest

SETUP = """
import gc
import sqlalchemy as sa
from sqlalchemy import orm
import plcpy.sqlalchemy
engine = plcpy.sqlalchemy.create_engine()
step = sa.table("step", sa.column("n", sa.Integer))
add = lambda connection, n: connection.execute(step.insert().values(n=n))
# plcpy: body
"""

serial = itertools.count()


@pytest.fixture(scope="module", params=["venv", "old_venv"])
def backend(request, module_db):
    return module_db.connect(options=f"-c plcpy.venv={request.getfixturevalue(request.param)}")


@pytest.fixture
def conn(backend):
    backend.execute("DROP TABLE IF EXISTS step; CREATE TABLE step (n int UNIQUE)")
    return backend


@pytest.fixture
def notices(conn):
    def keep(notice):
        kept.append((notice.severity, notice.message_primary))

    kept = []
    conn.add_notice_handler(keep)
    yield kept
    conn.remove_notice_handler(keep)


def define(conn, body, returns="text"):
    name = f"f{next(serial)}"
    source = SETUP + textwrap.dedent(body)
    conn.execute(
        f"CREATE FUNCTION {name}(n int = 0) RETURNS {returns} LANGUAGE plcpy AS $${source}$$"
    )
    return name


def value(conn, query):
    return conn.execute(query).fetchone()[0]


def call(conn, body, returns="text"):
    return value(conn, f"SELECT {define(conn, body, returns)}()")


def steps(conn):
    return value(conn, "SELECT array(SELECT n FROM step ORDER BY n)")


def test_one_engine_serves_every_call_and_transaction(conn):
    f = define(conn, "with engine.begin() as c: add(c, n)\nreturn id(engine)")
    first = value(conn, f"SELECT {f}(1)")
    with pytest.raises(psycopg.Error):
        conn.execute(f"SELECT {f}(1)")
    with conn.transaction(force_rollback=True):
        conn.execute(f"SELECT {f}(2)")
    with conn.transaction():
        conn.execute("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE")
        assert value(conn, f"SELECT {f}(3)") == first
    assert steps(conn) == [1, 3]


def test_an_uncaught_error_keeps_its_sqlstate(conn):
    with pytest.raises(psycopg.errors.UniqueViolation) as caught:
        call(conn, "with engine.begin() as c: add(c, 1); add(c, 1)")
    assert caught.value.diag.constraint_name == "step_n_key"


def test_recursion_through_one_engine(conn):
    body = """
        with engine.begin() as c:
            add(c, n)
            if n:
                c.execute(sa.text("SELECT again(:n)"), {"n": n - 1})
    """
    conn.execute(
        f"DROP FUNCTION IF EXISTS again; ALTER FUNCTION {define(conn, body)} RENAME TO again"
    )
    conn.execute("SELECT again(3)")
    assert steps(conn) == [0, 1, 2, 3]


def test_streaming_from_a_generator(conn, notices):
    body = """
        with orm.Session(engine) as session:
            query = sa.select(sa.func.generate_series(1, n)).execution_options(yield_per=2)
            yield from session.scalars(query)
    """
    f = define(conn, body, "SETOF int")
    assert conn.execute(f"SELECT {f}(3), {f}(2)").fetchall() == [(1, 1), (2, 2), (3, None)]
    assert conn.execute(f"SELECT {f}(1000000000) LIMIT 1").fetchall() == [(1,)]
    with pytest.raises(psycopg.errors.DivisionByZero):
        conn.execute(f"SELECT 1 / (3 - {f}(5))")
    assert value(conn, f"SELECT sum(x) FROM {f}(100) AS x") == 5050
    assert value(conn, "SELECT count(*) FROM pg_cursors WHERE name <> ''") == 0
    assert notices == []


@pytest.mark.parametrize(
    "body",
    [
        "c = engine.connect(); add(c, 1)",
        "add(engine.connect(), 1); gc.collect()",
        "add(orm.Session(engine), 1); gc.collect()",
        "c = engine.raw_connection(); c.cursor().execute('INSERT INTO step VALUES (1)'); c.close()",
    ],
)
def test_writes_left_open_are_an_error(conn, body):
    with pytest.raises(psycopg.Error, match="uncommitted"):
        call(conn, body)
    assert steps(conn) == []


@pytest.mark.parametrize("opener", ["engine.connect()", "orm.Session(engine)"])
def test_closing_with_writes_warns(conn, notices, opener):
    call(conn, f"with {opener} as c: add(c, 1); c.rollback()")
    call(conn, f"with {opener} as c: c.execute(step.select())")
    call(conn, f"try:\n    with {opener} as c: add(c, 1); 1 / 0\nexcept ZeroDivisionError: pass")
    assert notices == []
    call(conn, f"with {opener} as c: add(c, 1)")
    [(severity, message)] = notices
    assert (severity, "uncommitted writes" in message) == ("WARNING", True)
    assert steps(conn) == []


@pytest.mark.parametrize("options", ["", "poolclass=sa.NullPool"])
def test_a_raw_connection_that_an_exception_closes_is_rolled_back(conn, notices, options):
    body = f"""
        from contextlib import closing, suppress
        engine = plcpy.sqlalchemy.create_engine({options})
        engine.dispose()
        with suppress(ZeroDivisionError), closing(engine.raw_connection()) as raw:
            raw.cursor().execute("INSERT INTO step VALUES (1)")
            1 / 0
        with engine.begin() as c:
            add(c, 2)
    """
    call(conn, body)
    assert (steps(conn), notices) == ([2], [])


@pytest.mark.parametrize("options", ["", "poolclass=sa.NullPool"])
def test_an_exception_does_not_excuse_a_dropped_writer(conn, options):
    body = f"""
        c = plcpy.sqlalchemy.create_engine({options}).connect()
        add(c, 1)
        try:
            1 / 0
        except ZeroDivisionError:
            del c
            gc.collect()
    """
    with pytest.raises(psycopg.Error, match="uncommitted"):
        call(conn, body)


@pytest.mark.parametrize(("skip", "rollbacks"), [(False, 1), (True, 0)])
def test_skip_autocommit_rollback(conn, skip, rollbacks):
    body = f"""
        from unittest import mock
        options = dict(isolation_level="AUTOCOMMIT", skip_autocommit_rollback={skip})
        c = plcpy.sqlalchemy.create_engine(**options).connect()
        with mock.patch.object(c.connection.dbapi_connection, "rollback") as rollback:
            add(c, 1)
            c.close()
        return rollback.call_count
    """
    assert (call(conn, body, "int"), steps(conn)) == (rollbacks, [1])


def test_a_dropped_reader_disturbs_no_writer(conn, notices):
    body = """
        reader = engine.connect()
        reader.execute(step.select())
        with engine.begin() as c:
            add(c, 1)
            del reader
            gc.collect()
            add(c, 2)
        engine.connect().execute(step.select())
        gc.collect()
        plpy.execute("INSERT INTO step VALUES (3)")
    """
    call(conn, body)
    assert (steps(conn), notices) == ([1, 2, 3], [])


def test_commits_out_of_order_lose_nothing_unnoticed(conn):
    body = """
        first, second = engine.connect(), engine.connect()
        add(first, 1), add(second, 2)
        first.commit()
    """
    with pytest.raises(psycopg.Error, match="began later"):
        call(conn, body)
    assert steps(conn) == []


def test_a_session_that_is_kept(conn):
    body = """
        session = SD.setdefault("session", orm.Session(engine))
        if n == 0:
            return session.scalar(sa.select(0))
        if n < 0:
            session.rollback()
        add(session, n)
        session.commit()
    """
    f = define(conn, body)
    conn.execute(f"SELECT {f}(1), {f}(2), {f}(0)")
    with pytest.raises(psycopg.Error, match="another function call"):
        conn.execute(f"SELECT {f}(3)")
    conn.execute(f"SELECT {f}(-1)")
    assert steps(conn) == [-1, 1, 2]


def test_rolled_back_savepoints_do_not_pile_up(conn):
    body = """
        depth = "SELECT max(level) FROM pg_backend_memory_contexts"
        with engine.begin() as c:
            for number in range(100):
                savepoint = c.begin_nested()
                add(c, number)
                savepoint.rollback()
            return c.scalar(sa.text(depth))
    """
    assert call(conn, body, "int") < 50


@pytest.mark.parametrize("work", ["c.scalar(sa.text('SELECT pg_sleep(60)'))", "time.sleep(60)"])
def test_a_timeout_is_not_swallowed(conn, notices, work):
    body = f"""
        import time
        try:
            with engine.begin() as c, c.begin_nested():
                add(c, n)
                if n:
                    {work}
        except Exception:
            return "swallowed"
    """
    f = define(conn, body)
    conn.execute(f"SELECT {f}(0)")
    with pytest.raises(psycopg.errors.QueryCanceled), conn.transaction():
        conn.execute("SET LOCAL statement_timeout = 300")
        conn.execute(f"SELECT {f}(1)")
    conn.execute(f"DELETE FROM step WHERE n = 0; SELECT {f}(0)")
    assert (steps(conn), notices) == ([0], [])


def test_stable_function_and_parallel_worker(conn):
    body = """
        with orm.Session(engine) as session:
            assert sa.inspect(session.connection()).has_table("step")
            return session.scalar(sa.select(sa.literal(n) * 2))
    """
    f = define(conn, body, "int STABLE PARALLEL SAFE")
    conn.execute("INSERT INTO step VALUES (1), (2); ALTER TABLE step SET (parallel_workers = 2)")
    assert value(conn, f"SELECT {f}(4)") == 8
    with conn.transaction():
        conn.execute("SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0")
        conn.execute("SET LOCAL parallel_leader_participation = off")
        query = f"SELECT sum({f}(n)) FROM step"
        assert "Gather" in str(conn.execute(f"EXPLAIN {query}").fetchall())
        assert value(conn, query) == 6


def test_catalog_types_need_no_declaration(conn):
    body = """
        with engine.connect() as c:
            c.execute(sa.text("CREATE TYPE mood AS ENUM ('glad'); CREATE DOMAIN age AS int"))
            row = c.execute(sa.text("SELECT '{glad}'::mood[], '{1}'::age[], '(2)'::step")).one()
            c.rollback()
        return repr(row)
    """
    assert call(conn, body) == "(['glad'], [1], {'n': 2})"


def test_the_functions_adapters_apply(conn):
    body = """
        from plcpy.types.numeric import FloatLoader
        if n:
            plpy.adapters.register_loader("numeric", FloatLoader)
        with GD.setdefault("engine", engine).connect() as c:
            return repr(c.scalar(sa.text("SELECT 1.5")))
    """
    adapted, other = define(conn, body), define(conn, body)
    results = conn.execute(f"SELECT {adapted}(0), {adapted}(1), {other}(0)").fetchone()
    assert results == ("Decimal('1.5')", "1.5", "Decimal('1.5')")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("engine.execution_options(isolation_level='SERIALIZABLE').connect()", "isolation level"),
        ("engine.connect().execution_options(postgresql_readonly=True)", "postgresql_readonly"),
        ("engine.connect().execution_options(postgresql_deferrable=True)", "deferrable"),
        ("engine.connect().begin_twophase()", "two-phase"),
        ("plcpy.sqlalchemy.create_engine(poolclass=sa.QueuePool)", "takes no pool"),
        ("sa.create_engine('postgresql+plcpy:///other')", "running transaction"),
    ],
)
def test_what_cannot_be_had_is_refused(conn, body, message):
    with pytest.raises(psycopg.Error) as caught:
        call(conn, body)
    assert message in caught.value.diag.message_primary


def test_without_sqlalchemy_the_import_says_so(db):
    code = "import sys; sys.modules['sqlalchemy'] = None; import plcpy.dbapi, plcpy.sqlalchemy"
    with pytest.raises(psycopg.Error, match=r"ModuleNotFoundError.*sqlalchemy"):
        db.connect().execute(f"DO LANGUAGE plcpy $${code}$$")
