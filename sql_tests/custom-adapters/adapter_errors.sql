-- An adapter that misbehaves causes an error that names it and the type.
\set topic adapter_errors
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE FUNCTION attempt(registration text) RETURNS int LANGUAGE plcpy AS $$
source = plpy.quote_literal(f"""
from plcpy.adapt import Dumper, Loader
from plcpy.pq import Format
def fail(*_):
    raise ValueError("no luck")
def loader(**members):
    plpy.adapters.register_loader("int4", type("MyLoader", (Loader,), members))
def dumper(**members):
    plpy.adapters.register_dumper(int, type("MyDumper", (Dumper,), members))
def decorator(**members):
    plpy.adapters.register_decorator("int4", type("MyDecorator", (), members)())
{registration}
# plcpy: body
return x
""")
plpy.execute(f"CREATE OR REPLACE FUNCTION echo(x int) RETURNS int LANGUAGE plcpy AS {source}")
try:
    return plpy.execute("SELECT echo(1) AS x")[0]["x"]
except plpy.SPIError as error:
    plpy.notice(f"{error.sqlstate} {error}", **{k: v for k, v in [("detail", error.spidata[1])] if v})
$$;

SELECT attempt('loader(load=fail)');
SELECT attempt('loader(load=int, __init__=fail)');
SELECT attempt('dumper(dump=fail)');
SELECT attempt('dumper(dump=fail, __init__=fail)');
SELECT attempt('dumper(dump=fail, get_key=fail)');
SELECT attempt('dumper(dump=fail, get_key=lambda *_: 1, upgrade=lambda *_: None)');
SELECT attempt('decorator(process_result_value=fail)');
SELECT attempt('decorator(process_bind_param=fail)');

-- The wrong class of result, and malformed bytes.
SELECT attempt('dumper(dump=lambda *_: "1")');
SELECT attempt('dumper(dump=lambda *_: b"one")');
SELECT attempt('dumper(dump=lambda *_: b"1\0002")');
SELECT attempt('dumper(dump=lambda *_: b"\xff")');
SELECT attempt('dumper(format=Format.BINARY, oid=23, dump=lambda *_: bytes(3))');
SELECT attempt('dumper(format=Format.BINARY, oid=23, dump=lambda *_: bytes(5))');
SELECT attempt('dumper(format=Format.BINARY, oid=20, dump=lambda *_: bytes(8))');
SELECT attempt('dumper(format=Format.BINARY, oid=23, dump=lambda *_: bytes(4))');
SELECT attempt('dumper(oid="int4", dump=lambda *_: b"1")');

-- Mistakes in registering.
SELECT attempt('plpy.adapters.register_loader("missing", Loader)');
SELECT attempt('plpy.adapters.register_loader(int, Loader)');
SELECT attempt('plpy.adapters.register_loader("int4", Dumper)');
SELECT attempt('plpy.adapters.register_dumper(23, Dumper)');
SELECT attempt('plpy.adapters.register_dumper(None, Dumper)');
SELECT attempt('plpy.adapters.register_dumper(int, fail)');
SELECT attempt('plpy.adapters.register_decorator("int4", Loader)');
SELECT attempt('decorator()');
SELECT attempt('import plcpy; plcpy.types.json.set_json_loads(fail, "plpy")');

-- In a query, the error can be caught and the function goes on.
DO LANGUAGE plcpy $$
import plcpy
from plcpy.adapt import Dumper
from plcpy.types.datetime import DateLoader
from plcpy.types.string import ByteaBinaryLoader
class Nowhere(Dumper):
    oid = 999999999
    def dump(self, obj):
        return b""
plpy.adapters.register_loader("text", DateLoader)
plpy.adapters.register_loader("aclitem", ByteaBinaryLoader)
plpy.adapters.register_dumper(complex, Nowhere)
plpy.adapters.register_dumper(set, type("Untyped", (Nowhere,), dict(oid=0, format=1)))
for query, params in [
    ("SELECT text 'soon'", []),
    ("SELECT (acldefault('r', 10))[1]", []),
    ("SELECT $1", [1j]),
    ("SELECT $1", [set()]),
]:
    try:
        plpy.execute(query, params)
    except Exception as error:
        plpy.notice(f"{type(error).__name__}: {error}")
try:
    DateLoader(1082).load(b"infinity")
except plcpy.DataError as error:
    plpy.notice(error.sqlstate)
plpy.notice(plpy.execute("SELECT 1 AS one")[0])
$$;

-- An adapter may query, and may change the map that it came from.
CREATE FUNCTION busy(ns int[]) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.numeric import FloatLoader, IntLoader
class Querying(IntLoader):
    def load(self, data):
        plpy.adapters.register_loader("numeric", FloatLoader)
        return plpy.execute("SELECT $1 * 1.5 AS n", [super().load(data)])[0]["n"]
plpy.adapters.register_loader("int4", Querying)
# plcpy: body
return repr([ns, plpy.columns("SELECT generate_series(3, 4) AS n"), plpy.execute("SELECT 5 AS n")[0]])
$$;
SELECT busy('{1, 2}');

\i :tests/sql/include/finish.psql
