"""A setup section is a module, and all code knows its file, line and text."""

import pytest

from statements import block, define, evaluate, failure, source, value

BODY = "# plcpy: body"
LEFT = """
    import linecache, sys
    names = [*sys.modules, *linecache.cache]
    return sorted(n.split(":")[1] if ":" in n else "module" for n in names if "gone" in n
                  or n.startswith(("plcpy:DO", "plcpy.sections.block")))
"""


@pytest.fixture
def with_packages(db, venv):
    db.set("plcpy.venv", venv)
    return db.connect()


def test_annotations_are_resolved_in_the_section(conn):
    setup = """
        from __future__ import annotations
        import dataclasses, typing
        from typing import ClassVar
        class Unit: pass
        @dataclasses.dataclass
        class Price:
            unit: Unit
            currency: ClassVar[str] = "EUR"
    """
    body = """
        def later() -> Missing: pass
        hints = typing.get_type_hints(Price)
        return [f.name for f in dataclasses.fields(Price)], hints["unit"] is Unit
    """
    assert evaluate(conn, setup, BODY, body) == "(['unit'], True)"


@pytest.mark.parametrize("before", ["", '"""Doc."""', "x = 1\n# plcpy: body"])
def test_a_future_import_in_the_body(conn, before):
    body = "from __future__ import annotations\ndef f(a: Missing): pass\nreturn f.__annotations__"
    assert evaluate(conn, before, body) == "{'a': 'Missing'}"


def test_a_late_future_import_is_refused(conn):
    error = failure(conn, block("x = 1\nfrom __future__ import annotations"))
    assert "__future__" in error.diag.message_detail


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("return __name__", "__main__"),
        (f"{BODY}\nreturn __name__", "__main__"),
        (f"import __main__\n{BODY}\nreturn __name__", "__main__"),
        (f"x = 1\n{BODY}\nreturn __name__[:-9]", "plcpy.sections.evaluate"),
    ],
)
def test_names(conn, text, name):
    assert evaluate(conn, text) == name


def test_overloads_schemas_and_tables_have_modules_of_their_own(conn):
    text = source("import sys", BODY, "assert vars(sys.modules[__name__]) is globals()")
    conn.execute("CREATE SCHEMA s; CREATE TABLE a (); CREATE TABLE b ()")
    for signature in ("f()", "f(int)", "s.f()"):
        define(conn, f"{signature} RETURNS void", text)
    define(conn, "t() RETURNS trigger", text)
    for table in "ab":
        conn.execute(f"CREATE TRIGGER t AFTER INSERT ON {table} EXECUTE FUNCTION t()")
    for _ in range(2):
        conn.execute("SELECT f(), f(1), s.f()")
        conn.execute("INSERT INTO a DEFAULT VALUES; INSERT INTO b DEFAULT VALUES")
    count = "import sys; return sum(n.startswith('plcpy.sections.') for n in sys.modules)"
    assert evaluate(conn, count) == "5"


def test_a_pickle_outlives_the_connection_and_the_definition(db, conn):
    setup = "import pickle\nclass Point: pass"
    define(conn, "f(data bytea) RETURNS bytea", setup, BODY, "return pickle.dumps(Point())")
    data = value(conn, "SELECT f(NULL)")
    conn.execute("DROP FUNCTION f")
    define(
        conn, "f(data bytea) RETURNS bool", setup, BODY, "return type(pickle.loads(data)) is Point"
    )
    assert db.connect().execute("SELECT f(%s)", [data]).fetchone() == (True,)


def test_a_forked_pool(conn):
    setup = "import multiprocessing\ndef square(n): return n * n"
    body = """
        with multiprocessing.get_context("fork").Pool(2) as pool:
            return pool.map(square, [1, 2, 3])
    """
    assert evaluate(conn, setup, BODY, body) == "[1, 4, 9]"


def test_a_mapped_class(with_packages):
    setup = """
        from __future__ import annotations
        from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
        class Base(DeclarativeBase): pass
        class Item(Base):
            __tablename__ = "item"
            id: Mapped[int] = mapped_column(primary_key=True)
            name: Mapped[str | None]
    """
    body = "return [(c.name, c.nullable) for c in Item.__table__.columns]"
    assert evaluate(with_packages, setup, BODY, body) == "[('id', False), ('name', True)]"


def test_a_pydantic_model(with_packages):
    setup = """
        from __future__ import annotations
        from decimal import Decimal
        import pydantic
        class Order(pydantic.BaseModel):
            lines: list[Line]
            tags: set[str] = {"a"}
            url: pydantic.HttpUrl = pydantic.HttpUrl("http://localhost/")
        class Line(pydantic.BaseModel):
            price: Decimal
    """
    define(
        with_packages, "f() RETURNS jsonb", setup, BODY, "return Order(lines=[{'price': '1.10'}])"
    )
    assert (
        value(with_packages, "SELECT f()::text")
        == '{"url": "http://localhost/", "tags": ["a"], "lines": [{"price": 1.10}]}'
    )


def test_cloudpickle_sends_a_helper_but_not_the_source(with_packages):
    setup = "import cloudpickle, marshal, subprocess, sys\ndef double(n): return 2 * n  # secret"
    body = """
        data = cloudpickle.dumps(double)
        assert b"secret" not in data + marshal.dumps(double.__code__)
        script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(21))"
        return int(subprocess.run([sys.executable, "-c", script], input=data, stdout=-1).stdout)
    """
    assert evaluate(with_packages, setup, BODY, body) == "42"


def test_an_exception_of_the_section_is_named_plainly(conn):
    error = failure(conn, block("class Mine(Exception): pass", BODY, "raise Mine('no')"))
    assert error.diag.message_primary == "Mine: no"


WHERE = "import traceback; f = traceback.extract_stack()[-1]; return f.lineno, f.line[:16]"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (WHERE, 1),
        (f" {WHERE} ", 1),
        (f"\n{WHERE}\n", 2),
        (f"\n\n    {WHERE}\n", 3),
        (f" # note\r\n\t{WHERE}\r\n", 2),
        (f"x = 1\n    {WHERE}", 2),
        (f"\n  x = '''\n\f\u2028'''\n  {BODY}\n  {WHERE}", 5),
    ],
)
def test_the_true_line(conn, text, line):
    conn.execute(f"CREATE FUNCTION f() RETURNS text LANGUAGE plcpy AS $${text}$$")
    assert value(conn, "SELECT f()") == f"({line}, 'import traceback')"


def test_inspect_warnings_and_logging(conn):
    text = """
        import inspect, logging, warnings
        def helper():
            return 1
        class Kind:
            pass
        # plcpy: body
        with warnings.catch_warnings(record=True) as caught:
            warnings.warn("careful")
        shown = warnings.formatwarning("careful", UserWarning, caught[0].filename, caught[0].lineno)
        (log := logging.Logger("a")).addFilter((records := []).append); log.error("b")
        return [inspect.getsource(helper), inspect.getsource(Kind), shown.split("\\n")[1],
                inspect.stack()[0].code_context[0][:8], records[0].pathname.split(":")[1],
                caught[0].lineno, records[0].lineno]
    """
    assert evaluate(conn, text) == str(
        [
            "def helper():\n    return 1\n",
            "class Kind:\n    pass\n",
            '  warnings.warn("careful")',
            8 * " ",
            "evaluate",
            9,
            11,
        ]
    )


def test_a_stored_modules_function_has_source(conn):
    define(conn, "plcpy_modules.m() RETURNS plcpy.module", "def f(): pass")
    assert evaluate(conn, "import inspect, m; return inspect.getsource(m.f)") == "def f(): pass\n"


@pytest.mark.parametrize("kind", ["function", "module"])
def test_a_kept_helper_shows_its_own_text_and_leaves_nothing(conn, kind):
    signature = {
        "function": "gone() RETURNS text",
        "module": "plcpy_modules.gone() RETURNS plcpy.module",
    }[kind]
    call = f"SELECT {signature.split()[0]}"
    define(conn, signature, "import sys\ndef old(): 1 / 0  # first\nsys.old = old")
    conn.execute(call)
    conn.execute(call.replace("SELECT", "DROP FUNCTION"))
    show = """
        import sys, traceback
        try:
            sys.old()
        except ZeroDivisionError:
            return traceback.format_exc()
    """
    assert "1 / 0  # first" in evaluate(conn, show)
    assert "1 / 0  # first" in failure(conn, block("import sys; sys.old()")).diag.context
    assert evaluate(conn, LEFT) == "[]"


def test_only_current_code_is_listed(conn):
    for version in range(3):
        define(conn, "gone() RETURNS int", "import traceback", BODY, f"return {version}")
        conn.execute("SELECT gone()")
        conn.execute(block("import traceback", BODY, f"traceback.format_stack()  # {version}"))
        failure(conn, block(f"raise KeyError({version})", BODY))
    assert evaluate(conn, LEFT) == "['gone', 'module']"
    define(conn, "gone() RETURNS int", "return 0")
    assert evaluate(conn, LEFT) == "[]"


def test_a_cleared_cache_is_filled_again(conn):
    assert evaluate(conn, "import linecache; linecache.clearcache()", WHERE).startswith("(3, 'imp")


def test_a_watched_import_keeps_its_own_loader(conn):
    assert "plcpy" not in evaluate(
        conn, "import linecache", "return repr(linecache.__spec__.loader)"
    )


def test_breakpoint(conn):
    assert "plpy.notice()" in failure(conn, block("breakpoint()")).diag.message_primary


def test_plpy_has_a_spec(conn):
    assert evaluate(conn, "import importlib.util as u; return u.find_spec('plpy').name") == "plpy"
