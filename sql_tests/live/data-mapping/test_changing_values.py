"""Converting a value runs Python, which can change that value or the type that it is meant for."""

import psycopg
import pytest

from statements import check_usable, define, failure, value

# When a Meddler is converted, it calls change() and has Python reuse the memory that was freed.
MEDDLER = """
    import collections, datetime, gc
    def meddle(result):
        def method(self):
            change()
            gc.collect()
            GD["noise"] = [str(n) * 9 for n in range(1000)]
            return result
        return method
    class Meddler(datetime.date):
        __str__ = isoformat = meddle("1")
        __bool__ = meddle(True)
    def meddler(): return Meddler(2000, 1, 1)
    def text(): return str(len(GD) + 1000)
"""
LIST = "[meddler(), text(), text()]"
DICT = "dict(a=meddler(), b=text(), c=text())"
GROW = "outer.update(dict.fromkeys(map(str, range(1000))))"
# The SQL type, the value `outer`, the change, and the SQLSTATE or else the result.
CASES = {
    "list cleared": ("text[]", LIST, "outer.clear()", "38000"),
    "list of booleans cleared": ("bool[]", LIST, "outer.clear()", "38000"),
    "list grown": ("text[]", "[meddler(), 2]", "outer.extend(range(1000))", "{1,2}"),
    "item replaced": ("text[]", "[meddler(), text()]", "outer[:] = 7, 8", "{1,8}"),
    "item made a list": ("text[]", LIST, "outer[1] = [1]", "22P02"),
    "inner list dropped": ("text[]", f"[{LIST}, [1, 2, 3]]", "outer.clear()", "38000"),
    "later list grown": ("text[]", "[[meddler()], [2]]", "outer[1].append(3)", "22P02"),
    "deque cleared": ("text[]", f"collections.deque({LIST})", "outer.clear()", "38000"),
    "row as a list": ("triple", LIST, "outer.clear()", "38000"),
    "row as a dict": ("triple", DICT, "outer.clear()", "42703"),
    "row dropped from its array": ("triple[]", f"[{DICT}, None]", "outer.clear()", "38000"),
    "json list": ("json", LIST, "outer.clear()", "38000"),
    "jsonb dict cleared": ("jsonb", DICT, "outer.clear()", "38000"),
    "jsonb dict grown": ("jsonb", DICT, GROW, "38000"),
    "jsonb key": ("jsonb", "{meddler(): [text()]}", "outer.clear()", "38000"),
    "jsonb mapping": (
        "jsonb",
        "collections.OrderedDict(a=meddler(), b=[2])",
        "outer.clear()",
        '{"a": "1", "b": [2]}',
    ),
    "set": ("SETOF text", "{meddler()}", "outer.add(text())", "38000"),
    "column added": ("triple", LIST, "plpy.execute('ALTER TABLE triple ADD d int')", "55006"),
    "column's type changed": (
        "triple[]",
        f"[{DICT}]",
        "plpy.execute('ALTER TABLE triple ALTER c TYPE point USING NULL')",
        "55006",
    ),
}


@pytest.fixture
def conn(module_db):
    with module_db.connect() as conn:
        conn.execute("CREATE TEMP TABLE triple (a text, b text, c text)")
        yield conn


@pytest.mark.parametrize("directive", ["", "# plcpy: native"])
@pytest.mark.parametrize("case", CASES)
def test_result(conn, case, directive):
    result, outer, change, expected = CASES[case]
    body = f"def change(): {change}\nouter = {outer}\nreturn outer"
    define(conn, f"pg_temp.f() RETURNS {result}", directive, MEDDLER, body)
    try:
        outcome = value(conn, "SELECT pg_temp.f()::text")
    except psycopg.Error as error:
        outcome = error.sqlstate
    assert outcome == expected
    check_usable(conn)


def test_parameters_are_those_that_were_passed(conn):
    body = """
        def change(): values.clear()
        values = [meddler(), "b" * len(text())]
        return plpy.prepare("SELECT $1 || $2 AS s", ["text", "text"]).execute(values)[0]["s"]
    """
    define(conn, "pg_temp.f() RETURNS text", MEDDLER, body)
    assert value(conn, "SELECT pg_temp.f()") == "1bbbb"


@pytest.mark.parametrize("change", ["TD.clear()", "new.clear()", GROW.replace("outer", "new")])
def test_a_triggers_row(conn, change):
    body = f"""
        new = TD["new"]
        def change(): {change}
        new.update({DICT})
        return "MODIFY"
    """
    define(conn, "pg_temp.f() RETURNS trigger", MEDDLER, body)
    conn.execute(
        "CREATE TRIGGER t BEFORE INSERT ON triple FOR EACH ROW EXECUTE FUNCTION pg_temp.f()"
    )
    try:
        assert value(conn, "INSERT INTO triple DEFAULT VALUES RETURNING a") == "1"
    except psycopg.Error as error:
        assert error.sqlstate in ("38000", "42703")
    check_usable(conn)


def test_a_batch(conn):
    body = f"def change(): outer.clear()\nouter = {LIST}\nreturn outer"
    define(conn, "pg_temp.f() RETURNS text WINDOW", MEDDLER, body)
    assert (
        failure(conn, "SELECT pg_temp.f() OVER () FROM generate_series(1, 3)").sqlstate == "21000"
    )
