-- Loaders and dumpers.
\set topic adapters
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE TYPE labelled AS (label text, places point[]);
CREATE TYPE words AS RANGE (subtype = text, collation = "C");
CREATE DOMAIN place AS point;

-- They apply at any depth, with or without the native directive, and each is made once.
CREATE FUNCTION shift(p point, INOUT d place, INOUT l labelled, OUT made text) LANGUAGE plcpy AS $$
from plcpy.adapt import Dumper, Loader
log = []
class PointLoader(Loader):
    def __init__(self, oid, context=None):
        super().__init__(oid, context)
        log.append(f"loader {oid}")
    def load(self, data):
        return complex(*map(float, bytes(data)[1:-1].split(b",")))
class PointDumper(Dumper):
    oid = plpy.adapters.types["point"].oid
    def __init__(self, cls, context=None):
        super().__init__(cls, context)
        log.append(f"dumper {cls.__name__}")
    def dump(self, obj):
        return f"({obj.real},{obj.imag})".encode()
plpy.adapters.register_loader("point", PointLoader)
plpy.adapters.register_dumper(complex, PointDumper)
# plcpy: body
moved = plpy.execute("SELECT $1 + $2 AS p", [d, p])[0]["p"]
l["places"] = [each and each + p for each in l["places"]]
return moved, l, ", ".join(log)
$$;
SELECT s.* FROM generate_series(1, 2) n,
    shift(point(n, n), '(1,2)', ('x', ARRAY[point(3, 4), NULL])) s;

CREATE FUNCTION upper_words(w words) RETURNS words LANGUAGE plcpy AS $$
# plcpy: native
from plcpy.types.string import StrDumper, TextLoader
class UpperLoader(TextLoader):
    def load(self, data):
        return super().load(data).upper()
class MarkingDumper(StrDumper):
    def dump(self, obj):
        return super().dump(obj + "!")
plpy.adapters.register_loader("text", UpperLoader)
plpy.adapters.register_dumper(str, MarkingDumper)
# plcpy: body
return w
$$;
SELECT upper_words('[a,é)');

-- Runs the code in a block, and so with a map, of its own.
CREATE FUNCTION run(code text) RETURNS void LANGUAGE plcpy AS $$
plpy.execute("DO LANGUAGE plcpy " + plpy.quote_literal("""
# plcpy: native
import datetime, decimal, struct
from plcpy.adapt import Dumper, Loader, PyFormat, RecursiveDumper, RecursiveLoader, Transformer
from plcpy.pq import Format
adapters = plpy.adapters
def show(columns, *params):
    plpy.notice(repr(list(plpy.execute("SELECT " + columns, params)[0].values())))
def show_as(type, value):
    plpy.notice(repr(plpy.prepare("SELECT $1::text AS v", [type]).execute([value])[0]["v"]))
def constant(data, oid=0, format=Format.TEXT):
    return type("Constant", (Dumper,), dict(oid=oid, format=format, dump=lambda *_: data))
""" + code))
$$;

-- A text loader gets ISO dates and postgres intervals, whatever the styles are.
SET DateStyle = 'SQL, DMY';
SET IntervalStyle = 'iso_8601';
SET TimeZone = 'UTC';
SELECT run($$
from plcpy.types.string import TextLoader
for name in ("date", "timestamptz", "interval", "daterange", "date[]"):
    adapters.register_loader(name, TextLoader)
show("date '2024-02-01' a, timestamptz '2024-02-01Z' b, interval 'P1M2DT3H' c")
show("daterange('2024-02-01', NULL) a, ARRAY[date '2024-02-01'] b, date '2024-02-01'::text c")
$$);
SET DateStyle = 'ISO';

-- A domain may have a loader of its own, and the latest registration wins.
SELECT run($$
from plcpy.types.string import ByteaBinaryLoader, TextLoader
adapters.register_loader("adapters.place", ByteaBinaryLoader)
adapters.register_loader(23, TextLoader)
show("'(0,2)'::place a, point '(0,2)' b, 258 c, NULL::int d")
adapters.register_loader("integer", ByteaBinaryLoader)
show("258")
$$);

-- A dumper serves subclasses, but a bool is no int and a datetime is no date.
SELECT run($$
class Count(int):
    pass
adapters.register_dumper(int, constant(b"int"))
adapters.register_dumper("datetime.date", constant(bytearray(b"date")))
show("$1 a, $2 b, $3 c", 1, Count(1), True)
show("$1 a, $2 b", datetime.date.min, datetime.datetime.min)
adapters.register_dumper("builtins.int", constant(memoryview(b"by name")))
adapters.register_dumper(Count, constant(None))
show("$1 a, $2 b", 1, Count(1))
$$);

-- A dumper with no class serves its type.
SELECT run($$
adapters.register_dumper(None, constant(b"7", oid=21))
show_as("int2", object())
show_as("int2[]", [1, None])
show_as("int4", 1)
$$);

-- A list of plain strings takes a short cut into an array, but not past an adapter.
SELECT run($$
class Shouting:
    def process_bind_param(self, value, dialect):
        return value.upper()
adapters.register_decorator("varchar", Shouting())
show_as("varchar[]", ["a", "b"])
show_as("name[]", ["a", "b"])
adapters.register_dumper(None, constant(b"c", oid=25))
show_as("text[]", ["a", "b"])
$$);

-- A dumper leaves alone a row, an array or a document that is not of its own type.
SELECT run($$
adapters.register_dumper(dict, constant(b"as text", oid=25))
adapters.register_dumper(list, constant(b"[0]", oid=3802))
show_as("text", {})
show_as("labelled", {"label": "x", "places": None})
show_as("jsonb", {"a": 1})
show_as("int[]", [1])
show_as("json", [1])
$$);

-- A binary dumper serves its type and domains over it; one for text can serve the others.
SELECT run($$
adapters.register_dumper(complex, constant(b"as text"))
adapters.register_dumper(complex, constant(struct.pack("!dd", 1, 2), 600, Format.BINARY))
for name in ("point", "place", "text"):
    show_as(name, 1j)
show("$1 a, pg_typeof($1) b, $2 c, pg_typeof($2) d", 1j, [1j, None])
show("pg_typeof($1)", type("Sub", (list,), {})([1j]))
$$);

-- upgrade runs once for each key.
SELECT run($$
class Parity(Dumper):
    def get_key(self, obj, format):
        return self.cls, obj % 2
    def upgrade(self, obj, format):
        plpy.notice(f"upgrade for {obj}")
        return (constant(b"1", oid=21) if obj % 2 else constant(b"0", oid=20))(self.cls)
    def dump(self, obj):
        raise NotImplementedError
adapters.register_dumper(int, Parity)
show("$1 a, pg_typeof($1) b, $2 c, pg_typeof($2) d, $3 e", 3, 4, 5)
$$);

-- Adapters can be built from others.
SELECT run($$
class Box:
    def __init__(self, content):
        self.content = content
class BoxDumper(RecursiveDumper):
    def dump(self, obj):
        return self._tx.get_dumper(obj.content, PyFormat.TEXT).dump(obj.content)
class DateInTextLoader(RecursiveLoader):
    def load(self, data):
        return self._tx.get_loader(1082, Format.TEXT).load(data)
adapters.register_dumper(Box, BoxDumper)
adapters.register_loader("varchar", DateInTextLoader)
show("$1 a, $2 b, $3::varchar c", Box([1, 2]), Box({"a": None}), Box(datetime.date(2024, 2, 1)))
$$);
SELECT run($$
tx = Transformer()
values = [1, "it's", None, decimal.Decimal("1.5"), [datetime.date.min]]
plpy.notice(tx.dump_sequence(values, [PyFormat.TEXT] * 5), tx.types)
tx.set_dumper_types([21, 16], Format.BINARY)
tx.set_loader_types([21, 16], Format.BINARY)
plpy.notice(data := tx.dump_sequence([258, None], []), tx.load_sequence(data))
plpy.notice(tx.get_loader(3904, Format.TEXT).load(b"[1,2]"), tx.get_loader(600, 0).load(b"(1,2)"))
plpy.notice(tx.get_dumper("", PyFormat.TEXT).quote("it's").decode())
plpy.notice(adapters.get_loader(1082, Format.BINARY).__name__, adapters.get_loader(600, Format.TEXT))
plpy.notice(adapters.get_dumper(datetime.timedelta, PyFormat.AUTO).__name__)
$$);

-- A subclass of a built-in dumper keeps its methods when the value decides the type.
SELECT run($$
from plcpy.types.datetime import DatetimeDumper
class Midnight(DatetimeDumper):
    def dump(self, obj):
        return super().dump(obj.replace(hour=0))
adapters.register_dumper(datetime.datetime, Midnight)
noon = datetime.datetime(2024, 2, 1, 12)
show("to_json($1) a, to_json($2) b", noon, noon.replace(tzinfo=datetime.timezone.utc))
$$);

\i :tests/sql/include/finish.psql
