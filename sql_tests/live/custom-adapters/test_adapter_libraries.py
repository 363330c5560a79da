"""Adapters and values that come from elsewhere: SQLAlchemy, psycopg, NumPy and plcpy.on_init."""

import importlib

import psycopg
import pytest


@pytest.fixture
def client(db, venv):
    db.set("plcpy.venv", venv)
    return db.connect()


def evaluate(client, setup, expression):
    """The repr of an expression, in a native function with this setup section."""
    source = f"# plcpy: native\n{setup}\n# plcpy: body\nreturn repr({expression})"
    client.execute(
        f"CREATE OR REPLACE FUNCTION probe() RETURNS text LANGUAGE plcpy AS $${source}$$"
    )
    return client.execute("SELECT probe()").fetchone()[0]


SQLALCHEMY = """
from sqlalchemy import Integer, TypeDecorator
class Reading(TypeDecorator):
    impl = Integer
    def process_result_value(self, value, dialect):
        return dialect.name, value
class Writing(TypeDecorator):
    impl = Integer
    def process_bind_param(self, value, dialect):
        return -1 if value is None else value * 2
plpy.adapters.register_decorator("int2", Reading())
plpy.adapters.register_decorator("int8", Writing())
plan = plpy.prepare("SELECT $1 AS a, $2 AS b", ["int2[]", "int8[]"])
"""


def test_sqlalchemy_decorators_may_leave_out_either_method(client):
    row = evaluate(client, SQLALCHEMY, "plan.execute([[1, None], [1, None]])[0]")
    assert row == repr({"a": [("postgresql", 1), ("postgresql", None)], "b": [2, -1]})


PORTABLE = """
import enum, fractions, json
from psycopg import postgres
from psycopg.abc import AdaptContext, Buffer
from psycopg.adapt import Dumper, Loader, PyFormat, Transformer
from psycopg.pq import Format
from psycopg.types.composite import CompositeInfo, register_composite
from psycopg.types.datetime import TimestampLoader
from psycopg.types.enum import EnumInfo, register_enum
from psycopg.types.json import set_json_loads

class FractionDumper(Dumper):
    oid = postgres.types["numeric"].oid
    def __init__(self, cls: type, context: AdaptContext | None = None):
        super().__init__(cls, context)
        self.transformer = Transformer(context)
    def dump(self, obj) -> Buffer:
        return self.transformer.get_dumper(float(obj), PyFormat.TEXT).dump(float(obj))

class FractionLoader(Loader):
    format = Format.TEXT
    def load(self, data: Buffer):
        encoding = self.connection.info.encoding if self.connection else "utf-8"
        return fractions.Fraction(bytes(data).decode(encoding))

class YearLoader(TimestampLoader):
    def load(self, data):
        return super().load(data).year

def install(context):
    context.adapters.register_dumper("fractions.Fraction", FractionDumper)
    context.adapters.register_loader("numeric", FractionLoader)
    context.adapters.register_loader(context.adapters.types["timestamp"].oid, YearLoader)
    register_enum(EnumInfo.fetch(context, "mood"), context)
    register_composite(CompositeInfo.fetch(context, "entry"), context)
    set_json_loads(lambda data: json.loads(data, parse_int=str), context)

QUERY = '''SELECT ARRAY[ROW($1, 'glad', '2024-02-01', '[1]')::entry] AS a, numrange($1, 1) AS b'''
PARAMS = [fractions.Fraction(1, 4)]
"""


def test_adapters_written_for_psycopg_do_the_same(client, db):
    client.execute("CREATE TYPE mood AS ENUM ('glad')")
    client.execute("CREATE TYPE entry AS (share numeric, mood mood, at timestamp, doc jsonb)")
    outside, names = db.connect(cursor_factory=psycopg.RawCursor), {}
    exec(PORTABLE, names)
    names["install"](outside)
    expected = outside.execute(names["QUERY"], names["PARAMS"]).fetchone()
    assert expected[0][0].at == 2024

    setup = PORTABLE.replace("psycopg", "plcpy") + "install(plpy)"
    row = evaluate(client, setup, "tuple(plpy.execute(QUERY, PARAMS)[0].values())")
    assert row == repr(expected)


@pytest.mark.parametrize(
    "family", ["bool", "datetime", "multirange", "net", "numeric", "range", "string", "uuid"]
)
def test_builtin_dumpers_have_psycopgs_names_formats_and_oids(client, family):
    module = importlib.import_module(f"psycopg.types.{family}")
    expected = {
        name: (int(cls.format), cls.oid)
        for name, cls in vars(module).items()
        if "Dumper" in name and name[0] != "_" and cls.__module__ == module.__name__ and cls.oid
    }
    setup = f"import plcpy.types.{family} as module\nnames = {list(expected)}"
    found = "{n: (int(getattr(module, n).format), getattr(module, n).oid) for n in names}"
    assert expected
    assert evaluate(client, setup, found) == repr(expected)


ROUND_TRIPS = """
from datetime import *
from decimal import Decimal
from ipaddress import *
from uuid import UUID
from psycopg.adapt import PyFormat, Transformer
VALUES = [
    True, 2**40, 10**30 + 1, 0.1, Decimal("-1.50"), b"a\\0", date(2024, 2, 1), time(1, 2, 3, 4),
    time(1, tzinfo=timezone.utc), datetime(2024, 2, 1), datetime(2024, 2, 1, tzinfo=timezone.utc),
    timedelta(-1, 2, 3), UUID(int=1), ip_interface("10.0.0.1/8"), ip_network("::/0"), [2**40, None],
]
def check(transformer, value, format):
    dumper = transformer.get_dumper(value, format)
    data = bytes(dumper.dump(value))
    same = transformer.get_loader(dumper.oid, dumper.format).load(data) == value
    return dumper.oid, same, format == PyFormat.BINARY and data
def check_all():
    return [check(Transformer(), v, f) for v in VALUES for f in (PyFormat.TEXT, PyFormat.BINARY)]
"""


def test_builtin_adapters_write_and_read_what_psycopgs_do(client):
    names = {}
    exec(ROUND_TRIPS, names)
    expected = names["check_all"]()
    assert evaluate(client, ROUND_TRIPS.replace("psycopg", "plcpy"), "check_all()") == repr(
        expected
    )


RANGES = """
from datetime import date
from psycopg.types import multirange, range
stay = range.Range(date(2024, 2, 1))
text = bytes(range.DateRangeDumper(range.Range).dump(stay))
data = multirange.DateMultirangeBinaryDumper(list).dump(multirange.Multirange([stay]))
seen = (
    range.DateRangeLoader(3912).load(text), bytes(data),
    multirange.DateMultirangeBinaryLoader(4535).load(data),
)
"""


def test_adapters_of_builtin_ranges_do_what_psycopgs_do(client):
    names = {}
    exec(RANGES, names)
    assert evaluate(client, RANGES.replace("psycopg", "plcpy"), "seen") == repr(names["seen"])


def test_numpy_parameters(client):
    cases = {
        "np.int64(2)": "integer 2",
        "np.uint64(2**63)": "numeric 9223372036854775808",
        "np.bool_(False)": "boolean false",
        "np.float32(0.1)": "real 0.1",
        "np.float64(0.1)": "double precision 0.1",
        "np.datetime64('2024-02-01')": "date 2024-02-01",
        "[np.int64(1), np.int64(2**40)]": "bigint[] {1,1099511627776}",
        "np.array([[1, 2], [3, 4]], 'i2')": "smallint[] {{1,2},{3,4}}",
        "np.ma.array([0.5, 1], mask=[0, 1])": "double precision[] {0.5,NULL}",
        "np.array(['a b', 'c'])": 'unknown {"a b","c"}',
    }
    query = "SELECT pg_typeof($1) || ' ' || $1::text AS v"
    run = f"{{code: plpy.execute({query!r}, [eval(code)])[0]['v'] for code in {list(cases)}}}"
    assert evaluate(client, "import numpy as np", run) == repr(cases)


def test_on_init_sets_the_adapters_of_every_function(db):
    register = "plcpy.adapters.register_loader('numeric', plcpy.types.numeric.FloatLoader)"
    loads = "plcpy.types.json.set_json_loads(len)"
    db.set("plcpy.on_init", f"import plcpy; {register}; {loads}")
    client = db.connect()
    row = "plpy.execute('''SELECT 1.5 AS n, jsonb '[1]' AS j''')[0]"
    assert evaluate(client, "", row) == "{'n': 1.5, 'j': 3}"
    own = "import plcpy\nplpy.adapters.register_loader(1700, plcpy.types.string.TextLoader)"
    assert evaluate(client, own, row) == "{'n': '1.5', 'j': 3}"
    assert evaluate(client, "", row) == "{'n': 1.5, 'j': 3}"


@pytest.mark.parametrize("server_encoding", ["UTF8", "LATIN1"])
@pytest.mark.parametrize("format", ["Format.TEXT", "Format.BINARY"])
def test_adapters_get_utf8_in_any_encoding(make_db, server_encoding, format):
    client = make_db(encoding=server_encoding).connect(client_encoding="LATIN1")
    setup = f"""
from plcpy.adapt import Dumper, Loader
from plcpy.pq import Format
members = dict(format={format}, oid=25, load=bytes, dump=bytes)
plpy.adapters.register_loader("text", type("Raw", (Loader,), members))
plpy.adapters.register_dumper(bytes, type("Raw", (Dumper,), members))
"""
    row = "plpy.execute('SELECT $1 || chr(233) AS t, length($1) AS n', ['é'.encode()])[0]"
    assert evaluate(client, setup, row) == repr({"t": "éé".encode(), "n": 1})
