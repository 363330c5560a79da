"""`plcpy` and `plpy` with no server, as a unit test meets them."""

import json
import textwrap

import pytest

from client_projects import Project
from environments import py, with_functions


@pytest.fixture
def outside(tmp_path, module_db):
    def run(source):
        done = Project(tmp_path, module_db).python("-c", textwrap.dedent(source))
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode().strip()

    return run


@pytest.fixture(scope="module")
def inside(module_db):
    conn = with_functions(module_db).connect()
    return lambda source: py(conn, source)


def test_the_public_modules_and_values_work(outside):
    printed = outside("""
        import pickle, plcpy, plpy
        import plcpy.abc, plcpy.adapt, plcpy.dbapi, plcpy.postgres, plcpy.pq, plcpy.sqlalchemy
        for family in plcpy.types._FAMILIES:
            getattr(plcpy.types, family)
        span = plcpy.types.range.Range(1, 5)
        print(3 in span, len(plcpy.types.multirange.Multirange([span])))
        print(pickle.loads(pickle.dumps(plcpy.types.Interval(months=2))).days)
        print(plcpy.types.json.Jsonb([1]), plcpy.errors.lookup("23505").__name__)
        print(issubclass(plcpy.errors.UniqueViolation, plcpy.IntegrityError))
        plcpy.types.json.set_json_dumps(repr)
        plpy.adapters.register_loader(1700, plcpy.types.numeric.FloatLoader)
        print(plpy.adapters.get_loader(1700, 0).__name__)
    """)
    assert printed.split("\n") == [
        "True 1",
        "60",
        "Jsonb([1]) UniqueViolation",
        "True",
        "FloatLoader",
    ]


@pytest.mark.parametrize(
    "call",
    [
        "plpy.execute('SELECT 1')",
        "plcpy.dbapi.connect().execute('SELECT 1')",
        "plcpy.types.TypeInfo.fetch(None, 'citext')",
    ],
)
def test_what_needs_the_database_says_so(outside, call):
    source = f"import plcpy, plpy\ntry: {call}\nexcept RuntimeError as error: print(error)"
    assert "needs the database" in outside(source)


def test_mocks_and_messages(outside):
    printed = outside("""
        import logging, sys, plpy
        from unittest import mock
        logging.basicConfig(stream=sys.stdout, level="INFO")
        failure = plpy.spiexceptions.UniqueViolation("twice")
        with mock.patch("plpy.execute", side_effect=failure), mock.patch("plpy.subtransaction"):
            try:
                with plpy.subtransaction():
                    plpy.execute("INSERT")
            except plpy.SPIError as error:
                plpy.notice("100%", error.sqlstate)
        try:
            plpy.error("bad", hint=1, sqlstate="22023")
        except plpy.Error as error:
            plpy.warning(message=[str(error), error.hint, error.sqlstate, error.detail])
    """)
    assert printed == "INFO:plpy:('100%', '23505')\nWARNING:plpy:['bad', '1', '22023', None]"


def test_plpy_has_the_servers_names(outside, inside):
    names = inside("[name for name in dir(plpy) if name[0] != '_']")
    assert outside(f"import plpy; print([n for n in {names} if not hasattr(plpy, n)])") == "[]"


def test_the_conditions_include_the_servers(outside, inside):
    table = (
        "json.dumps({n: c.sqlstate for n, c in vars(plpy.spiexceptions).items() if n[0] != '_'})"
    )
    ours = json.loads(outside(f"import json, plpy; print({table})"))
    servers = json.loads(inside(f"import json; {table}"))
    assert len(servers) > 200 and servers.items() <= ours.items()


def test_quoting_is_the_servers(outside, inside, module_db):
    keywords = module_db.psql("SELECT word FROM pg_get_keywords() WHERE catcode <> 'U'").split()
    words = [*keywords, "abort", "plain_1", "1st", "Big", 'a"b', "it's", "a\\b", "a$", "é", ""]
    quoted = f"[(plpy.quote_ident(w), plpy.quote_nullable(w)) for w in {words}]"
    assert outside(f"import plpy; print({quoted})") == inside(quoted)


def test_the_decorator_leaves_the_function_alone(outside):
    printed = outside("""
        import plcpy
        def f(): pass
        print(plcpy.function(f) is f, plcpy.function(name="g")(f) is f, vars(f))
    """)
    assert printed == "True True {}"


def test_the_decorator_loads_little_in_the_server(db):
    conn = with_functions(db).connect()
    source = (
        "import importlib, sys, plcpy; before = set(sys.modules); plcpy.function(len); "
        "sorted(set(sys.modules) - before)"
    )
    assert py(conn, source) == "['plcpy._client', 'plcpy._client.decorator']"
