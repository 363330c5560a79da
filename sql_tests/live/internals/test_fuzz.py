"""Random values for random types, and random text for the compiler: always a value or an ERROR.

    PLCPY_FUZZ_CASES=100000 PLCPY_FUZZ_SEED=7 scripts/test fuzz --pytest --timeout=0

runs that many cases in each test, from that seed. A failure names the statement, which repeats it.
"""

import os
import random
from collections import Counter
from pathlib import Path

import psycopg
import pytest

from statements import check_usable, define

CASES = int(os.environ.get("PLCPY_FUZZ_CASES", "1500"))
SEED = int(os.environ.get("PLCPY_FUZZ_SEED", "1"))

SCHEMA = """
    CREATE TYPE mood AS ENUM ('ok', 'sad');
    CREATE DOMAIN positive AS int NOT NULL CHECK (VALUE > 0);
    CREATE DOMAIN words AS varchar(3)[];
    CREATE TYPE triple AS (a text, b text, c text);
    CREATE TYPE nested AS (a triple, b bool[], c jsonb);
    CREATE TYPE textrange AS RANGE (subtype = text);
"""
TYPES = """bool int2 int4 int8 oid float4 float8 numeric numeric(4,2) money text varchar(2) char(2)
    name bytea date time timetz timestamp(0) timestamptz interval uuid inet cidr json jsonb point
    bit(2) int2vector int4range tstzrange textrange nummultirange mood positive words triple
    nested""".split()
EXTENSIONS = {"hstore": "hstore_plcpy", "jsonb": "jsonb_plcpy"}

# Each way out of Python: the function's result, its body, and the statement that calls it.
SELECT = "SELECT {name}({seed})::text"
WAYS = [
    ("(seed int) RETURNS {type}", "return make(seed)", SELECT),
    ("(seed int) RETURNS {type}", "return make(seed)", "SELECT back({name}({seed}))::text"),
    ("(seed int) RETURNS SETOF {type}", "return make(seed)", SELECT + " LIMIT 5"),
    ("(seed int) RETURNS {type} WINDOW", "return make(seed[0])", "SELECT {name}({seed}) OVER ()"),
    (
        "(seed int) RETURNS int",
        "return len(plpy.prepare('SELECT $1', ['{type}']).execute([make(seed)]))",
        SELECT,
    ),
    ("(seed int) RETURNS int", "return len(plpy.execute('SELECT $1', [make(seed)]))", SELECT),
    ("(seed int) RETURNS int", "plpy.execute('SELECT $1::{type}', [make(seed)])", SELECT),
    (
        "() RETURNS trigger",
        "TD['new']['b'] = make(TD['new']['seed']); return 'MODIFY'",
        "INSERT INTO {name} VALUES ({seed}) RETURNING b::text",
    ),
]

PROGRAMS = [
    "# plcpy: native\nimport math\nK = 2\n# plcpy: body\nreturn math.sqrt(x) * K",
    "  global x\n  def f(a, *b, c=1):\n    yield from (i for i in args)\n  return list(f(x))",
    "\tclass A:\n\t\ts = '''é\n  b'''\n\ttry: A.s += f'{x!r:>{x}}'\n\tfinally: pass",
    "match x:\n case [1, *y] | {'a': y}: return \\\n  y\n case _: return lambda: (y := x)",
]
PIECES = """( ) [ ] { } ' " ''' \\ : , = * # ; é 😀 \ufeff f' 0x 1e 1_ x args lambda yield await
    async return global nonlocal class def if else import __future__ __debug__ not""".split(" ")
PIECES += [*"\n\r\t\f\v\x1a \u2028", "\r\n", "\n    ", "# coding: utf-16\n"]
PIECES += [f"\n# plcpy: {text}\n" for text in ("body", "native,", "batch=0", "batch=1" + "0" * 30)]
TOWERS = ["(", "-", "1+", "x.", "not ", "lambda:", "[x]", "1 if 1 else ", "f'{"]


class Trial:
    """Runs statements, each of which must leave the connection working."""

    def __init__(self, conn):
        self.conn = conn
        self.outcomes = Counter()
        conn.execute("SET statement_timeout = '60s'; SET log_min_messages = fatal")

    def run(self, statement, about=""):
        try:
            self.conn.execute(statement)
        except psycopg.Error as error:
            broken = self.conn.closed or error.sqlstate in (None, "57014")
            internal = "SystemError" in str(error) or "internal error" in str(error)
            assert not (broken or internal), f"{statement!r:.3000} {about}: {error}"
            self.outcomes["error"] += 1
            return False
        self.outcomes["value"] += 1
        return True

    def finish(self):
        """A fuzzer whose cases nearly all fail, or all pass, is not reaching the code."""
        assert min(self.outcomes["value"], self.outcomes["error"]) > CASES / 20, self.outcomes
        check_usable(self.conn)


def define_function(conn, name, way, sql_type, directive, transform):
    signature, body, _ = way
    attributes = f"TRANSFORM FOR TYPE {transform}" if transform else ""
    head = f"{name}{signature.format(type=sql_type)} {attributes}"
    define(conn, head, directive, "from fuzz_objects import make", body.format(type=sql_type))
    if "trigger" in signature:
        conn.execute(f"""
            CREATE TABLE {name} (seed int, b {sql_type.replace("positive", "int")});
            CREATE TRIGGER t BEFORE INSERT ON {name} FOR EACH ROW EXECUTE FUNCTION {name}()""")


@pytest.mark.parametrize("directive", ["", "# plcpy: native"])
def test_values(server, conn, directive):
    conn.execute(SCHEMA)
    transforms = [name for name in EXTENSIONS if server.has_extension(name) or name == "jsonb"]
    for name in transforms:
        conn.execute(f"CREATE EXTENSION {EXTENSIONS[name]} CASCADE")
    module = (Path(__file__).parents[1] / "support/fuzz_objects.py").read_text()
    define(conn, "plcpy_modules.fuzz_objects() RETURNS plcpy.module", module)
    conn.execute("SELECT plcpy_modules.fuzz_objects()")
    define(conn, "back(x anyelement) RETURNS anyelement", directive, "return x")

    choices, trial = random.Random(f"{SEED}{directive}"), Trial(conn)
    for number in range(CASES // 10):
        element, way = choices.choice(TYPES + transforms * 2), choices.choice(WAYS)
        sql_type = element + choices.choice(["", "", "[]"])
        transform = element in transforms and choices.random() < 0.5 and element
        define_function(conn, f"f{number}", way, sql_type, directive, transform)
        for _ in range(10):
            statement = way[2].format(name=f"f{number}", seed=choices.randrange(2**31))
            trial.run(statement, f"({sql_type}, {way[1]}, transform: {transform})")
    trial.finish()


def random_text(choices):
    text = choices.choice(PROGRAMS)
    for _ in range(choices.choice([1, 1, 2, 5, 20])):
        start = choices.randrange(len(text) + 1)
        text = text[:start] + choices.choice(PIECES) + text[start + choices.randrange(3) :]
    if choices.random() < 0.02:
        return choices.choice(TOWERS) * choices.choice([90, 900, 2900, 50_000]) + "x"
    return text


def test_source_text(conn):
    choices, trial = random.Random(SEED), Trial(conn)
    for _ in range(CASES):
        text = psycopg.sql.quote(random_text(choices))
        create = f"CREATE OR REPLACE FUNCTION f(x int) RETURNS text LANGUAGE plcpy AS {text}"
        if trial.run(create):
            trial.run("SELECT f(1)", text)
    trial.finish()
