"""Running out of stack or memory, and asking to exit, are ordinary errors."""

import re

import pytest

from statements import PYTHON_ERROR, block, check_usable, define, evaluate, failure, value

TOO_DEEP, TOO_LARGE, NO_MEMORY = "54001", "54000", "53200"
CAP = """
    import re, resource
    used = int(re.search(r"VmData:\\s+(\\d+)", open("/proc/self/status").read())[1]) << 10
    limit = resource.getrlimit(resource.RLIMIT_DATA)[1]
    resource.setrlimit(resource.RLIMIT_DATA, (used + (100 << 20), limit))
"""
SHAPES = """
    def nest(wrap, depth=100_000):
        result = 1
        for _ in range(depth): result = wrap(result)
        return result
    def cycle(container, key):
        container[key] = container
        return container
"""
VALUES = {
    "cyclic list": "cycle([0], 0)",
    "cyclic dict": "cycle({}, 'a')",
    "deep list": "nest(lambda inner: [inner])",
    "deep dict": "nest(lambda inner: {'a': inner})",
    "doubling list": "nest(lambda inner: [inner, inner], 100)",
}
RECURSIONS = {
    "query": "return plpy.execute('SELECT f()')[0]['f']",
    "cursor": "return next(plpy.cursor('SELECT f()'))['f']",
    "subtransaction": "with plpy.subtransaction(): plpy.execute('SELECT f()')",
    "result": "return type('', (), {'__str__': lambda self: plpy.execute('SELECT f()')})()",
    "python": "def again(): again()\nagain()",
}
FILL = """
    hoard = GD["hoard"] = [None] * 1_000_000
    count = 0
    for size in (1 << 20, 1 << 14, 1 << 10, 600, 100, 10):
        try:
            while True:
                hoard[count] = b"x" * size
                count += 1
        except MemoryError: pass
"""


@pytest.fixture
def conn(module_db, server):
    """The backend may take 100 MB more. The sanitizer's own memory allows no such limit."""
    with module_db.connect() as conn:
        conn.execute(block("pass" if server.sanitized else CAP))
        yield conn


@pytest.fixture
def needs_cap(server):
    if server.sanitized:
        pytest.skip("memory cannot be limited under the sanitizer")


@pytest.mark.parametrize("limit", [1000, 1_000_000])
@pytest.mark.parametrize("recursion", RECURSIONS)
def test_endless_recursion(conn, recursion, limit):
    if recursion == "python":
        limit = 1000
    conn.execute(block(f"import sys; sys.setrecursionlimit({limit})"))
    define(conn, "f() RETURNS int", RECURSIONS[recursion])
    error = failure(conn, "SELECT f()")
    assert error.sqlstate in (TOO_DEEP, PYTHON_ERROR)
    assert recursion == "result" or re.search("stack depth limit|RecursionError", str(error))
    check_usable(conn)


def test_endless_recursion_through_a_trigger_and_a_domain(conn):
    define(conn, "again() RETURNS trigger", "plpy.execute('INSERT INTO t DEFAULT VALUES')")
    conn.execute("""
        CREATE TABLE t ();
        CREATE TRIGGER t BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION again();
        CREATE DOMAIN checked AS int""")
    assert failure(conn, "INSERT INTO t DEFAULT VALUES").sqlstate in (TOO_DEEP, PYTHON_ERROR)
    define(conn, "checks() RETURNS checked", "return 1")
    conn.execute("ALTER DOMAIN checked ADD CHECK (checks() > 0)")
    assert failure(conn, "SELECT checks()").sqlstate == TOO_DEEP
    check_usable(conn)


@pytest.mark.parametrize("result", ["json", "jsonb", "int[]", "jsonb[]"])
@pytest.mark.parametrize("shape", VALUES)
def test_a_value_with_no_end(request, conn, shape, result):
    if shape == "doubling list":
        request.getfixturevalue("needs_cap")
    define(conn, f"pg_temp.f() RETURNS {result}", SHAPES, f"return {VALUES[shape]}")
    error = failure(conn, "SELECT pg_temp.f()")
    assert error.sqlstate in (TOO_DEEP, TOO_LARGE, NO_MEMORY, "42804"), error
    check_usable(conn)


@pytest.mark.parametrize("shape", VALUES)
def test_a_parameter_with_no_end_can_be_caught(conn, shape):
    body = f"""
        try: plpy.execute("SELECT $1", [{VALUES[shape]}])
        except (plpy.SPIError, RecursionError): return "caught"
    """
    assert evaluate(conn, SHAPES, body) == "caught"


def test_a_deep_value_as_text(conn):
    define(conn, "pg_temp.f() RETURNS text", SHAPES, f"return {VALUES['deep list']}")
    assert "RecursionError" in failure(conn, "SELECT pg_temp.f()").diag.message_detail


def test_a_deep_argument(conn):
    define(conn, "pg_temp.f(j jsonb) RETURNS jsonb", "# plcpy: native", "return j")
    deep = "(repeat('[', 1000) || repeat(']', 1000))::jsonb"
    assert value(conn, f"SELECT pg_temp.f(j) = j FROM (SELECT {deep} AS j) AS t")
    conn.execute(f"CREATE TEMP TABLE deep AS SELECT {deep} AS j; SET max_stack_depth = 100")
    assert failure(conn, "SELECT pg_temp.f(j) FROM deep").sqlstate == TOO_DEEP


def test_long_chains_of_results_and_exceptions(conn):
    body = """
        chain = error = None
        for _ in range(20_000):
            result = plpy.execute("SELECT")
            result[0], chain = chain, result
            cause, error = error, ValueError("link")
            error.__cause__ = cause
        del chain, result
        raise error
    """
    assert failure(conn, block(body)).diag.message_primary == "ValueError: link"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("import sys; sys.exit(3)", "SystemExit: 3"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt: "),
        ("raise GeneratorExit", "GeneratorExit: "),
        ("bytearray(1 << 50)", "MemoryError: "),
    ],
)
def test_exceptions_that_would_end_a_program(conn, body, message):
    error = failure(conn, block(body))
    assert (error.sqlstate, error.diag.message_primary) == (PYTHON_ERROR, message)
    check_usable(conn)


@pytest.mark.usefixtures("needs_cap")
@pytest.mark.parametrize(
    "work",
    [
        "raise MemoryError",
        "return 'x' * 10_000_000",
        "plpy.execute('SELECT generate_series(1, 1000000)')",
        "[plpy.prepare('SELECT 1') for _ in range(100_000)]",
        "[plpy.cursor('SELECT 1') for _ in range(100_000)]",
    ],
)
def test_no_memory_is_left(conn, work):
    define(conn, "pg_temp.free() RETURNS void", "GD.clear()")
    define(conn, "pg_temp.fill() RETURNS text", FILL, work)
    conn.execute("SELECT pg_temp.free()")
    error = failure(conn, "SELECT pg_temp.fill()")
    assert error.sqlstate == NO_MEMORY or "MemoryError" in str(error), error


@pytest.mark.usefixtures("needs_cap")
def test_a_result_that_is_too_large_can_be_caught(conn):
    body = """
        try: plpy.execute("SELECT repeat('x', 10000) FROM generate_series(1, 100000)")
        except (MemoryError, plpy.SPIError): pass
        return plpy.execute("SELECT 1 AS n")[0]["n"]
    """
    assert evaluate(conn, body) == "1"
