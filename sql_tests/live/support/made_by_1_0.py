"""A database as a user of release 1.0 could have it, and its answers. Use nothing newer here."""

OBJECTS = """
CREATE EXTENSION plcpy;
CREATE EXTENSION jsonb_plcpy;

CREATE FUNCTION plcpy_modules."shop.rates"() RETURNS plcpy.module LANGUAGE plcpy AS 'TAX = 20';
CREATE FUNCTION plcpy_modules."shop.prices"() RETURNS plcpy.module LANGUAGE plcpy AS $$
from .rates import TAX
def gross(net): return net * (100 + TAX) // 100
$$;
CREATE FUNCTION gross(net int) RETURNS int LANGUAGE plcpy IMMUTABLE STRICT PARALLEL SAFE AS $$
from shop import prices
# plcpy: body
return prices.gross(net)
$$;
CREATE DOMAIN price AS int CHECK (gross(VALUE) < 1000);
CREATE TABLE items (name text, net price, total int GENERATED ALWAYS AS (gross(net)) STORED);
CREATE UNIQUE INDEX ON items (gross(net));

CREATE FUNCTION shout() RETURNS trigger LANGUAGE plcpy AS $$
TD["new"]["name"] = TD["new"]["name"].upper() + TD["args"][0]
return "MODIFY"
$$;
CREATE TRIGGER shout BEFORE INSERT ON items FOR EACH ROW EXECUTE FUNCTION shout('!');
CREATE FUNCTION count_added() RETURNS trigger LANGUAGE plcpy AS $$
GD["added"] = plpy.execute("SELECT count(*) FROM added")[0]["count"]
$$;
CREATE TRIGGER count_added AFTER INSERT ON items REFERENCING NEW TABLE AS added
EXECUTE FUNCTION count_added();
CREATE FUNCTION note_ddl() RETURNS event_trigger LANGUAGE plcpy AS $$ GD["ddl"] = TD["tag"] $$;
CREATE EVENT TRIGGER note_ddl ON ddl_command_end WHEN TAG IN ('CREATE SEQUENCE')
EXECUTE FUNCTION note_ddl();
CREATE FUNCTION noted(key text) RETURNS text LANGUAGE plcpy AS 'return GD[key]';

CREATE PROCEDURE stock(name text, net int, INOUT kept int DEFAULT NULL) LANGUAGE plcpy AS $$
plpy.execute("INSERT INTO items VALUES ($1, $2)", [name, net])
plpy.commit()
plpy.execute("DELETE FROM items")
plpy.rollback()
return [len(list(plpy.cursor("TABLE items")))]
$$;
CALL stock('thé', 100);

CREATE FUNCTION days(first date, n int) RETURNS SETOF date LANGUAGE plcpy
SECURITY DEFINER SET search_path = pg_catalog SET plcpy.stdout = notice AS $$
# plcpy: native
from datetime import timedelta
for i in range(n):
    yield first + timedelta(i)
$$;
CREATE FUNCTION ends(VARIADIC xs anyarray, OUT low anyelement, OUT high anyelement)
LANGUAGE plcpy AS 'return min(xs), max(xs)';
CREATE FUNCTION cheaper(item items) RETURNS TABLE (name text, net int) LANGUAGE plcpy AS $$
if "plan" not in SD:
    SD["plan"] = plpy.prepare("SELECT name, net FROM items WHERE net < $1", ["int"])
return SD["plan"].execute([item["net"]])
$$;
CREATE FUNCTION first_name() RETURNS text LANGUAGE plcpy STABLE AS $$
from plcpy import dbapi
with dbapi.connect() as connection:
    return connection.execute("SELECT name FROM items WHERE net = %s", [100]).fetchone()[0]
$$;
CREATE FUNCTION keys(document jsonb) RETURNS jsonb LANGUAGE plcpy TRANSFORM FOR TYPE jsonb
AS 'return sorted(document)';

CREATE TYPE suit AS ENUM ('clubs', 'hearts');
CREATE TYPE card AS (rank int, suit suit);
CREATE DOMAIN sku AS text;
CREATE FUNCTION adapted(c card, item sku, n numeric) RETURNS sku LANGUAGE plcpy AS $$
from plcpy.types import TypeDecorator
from plcpy.types.composite import CompositeInfo, register_composite
from plcpy.types.enum import EnumInfo, register_enum
from plcpy.types.numeric import FloatLoader
class Prefixed(TypeDecorator):
    def process_result_value(self, value, dialect): return value.removeprefix("SKU-")
    def process_bind_param(self, value, dialect): return f"SKU-{value}"
register_enum(EnumInfo.fetch(plpy, "suit"))
register_composite(CompositeInfo.fetch(plpy, "card"))
plpy.adapters.register_decorator("sku", Prefixed())
plpy.adapters.register_loader("numeric", FloatLoader)
# plcpy: body
return f"{c.rank} {c.suit.name} {item} {n!r}"
$$;

CREATE FUNCTION collect(state internal, n int) RETURNS internal LANGUAGE plcpy
AS 'return [*(state or ()), n]';
CREATE FUNCTION middle(state internal) RETURNS int LANGUAGE plcpy STRICT
AS 'return sorted(state)[len(state) // 2]';
CREATE AGGREGATE median(int) (stype = internal, sfunc = collect, finalfunc = middle);
CREATE FUNCTION batch_sum(n int) RETURNS int LANGUAGE plcpy WINDOW AS $$
# plcpy: batch=2
return [sum(n)] * len(n)
$$;
CREATE VIEW sums AS SELECT batch_sum(n) OVER () FROM generate_series(1, 3) n;
CREATE MATERIALIZED VIEW summary AS SELECT median(n) FROM generate_series(1, 5) n;
CREATE OPERATOR @@@ (rightarg = int, function = gross);

CREATE FUNCTION plcpy_modules.samples() RETURNS plcpy.module LANGUAGE plcpy AS $$
from datetime import date, datetime, timezone
from decimal import Decimal
from plcpy import adapt, dbapi, errors, pq
from plcpy.types import Interval, TypeInfo, composite, enum, json, multirange, numeric, range

BOUNDS = {"": 1, "Int4": 1, "Int8": 2**40, "Numeric": Decimal("1.50"), "Date": date(2024, 1, 2),
          "Timestamp": datetime(2024, 1, 2),
          "Timestamptz": datetime(2024, 1, 2, tzinfo=timezone.utc)}

def values():
    yield Interval(months=13, days=-2, hours=30)
    for name in "Int2 Int4 Int8 IntNumeric Oid Float4 Float8".split():
        yield getattr(numeric, name)(7)
    for prefix, bound in BOUNDS.items():
        one = getattr(range, prefix + "Range")(None, bound, "(]")
        yield one
        yield getattr(multirange, prefix + "Multirange")([one])
    yield range.Range(empty=True)
    yield from (json.Json({"a": [1]}), json.Jsonb([1], repr), json.JsonFloat("1.10"))

def others():
    yield from (pq.Format.BINARY, adapt.PyFormat.TEXT, TypeInfo.fetch(plpy, "int4"))
    yield range.RangeInfo.fetch(plpy, "int4range")
    yield multirange.MultirangeInfo.fetch(plpy, "int4multirange")
    yield enum.EnumInfo("suit", 1, 2, ["clubs"])
    yield composite.CompositeInfo("card", 1, 2, regtype="card", field_names=["a"], field_types=[23])
    with dbapi.connect(autocommit=True) as connection:
        yield connection.execute("SELECT 1::numeric(4,1) AS n").description[0]
    yield from (errors.UniqueViolation("taken"), errors.Diagnostic("23505", "taken"))

def everything():
    return [*values(), *others()]
$$;
CREATE FUNCTION pickled() RETURNS TABLE (number int, data bytea) LANGUAGE plcpy AS $$
import pickle, samples
for number, sample in enumerate(samples.everything()):
    for protocol in (2, 5):
        yield number, pickle.dumps(sample, protocol)
$$;
CREATE TABLE pickles AS SELECT * FROM pickled();

-- How a stored pickle differs from the same value made now, if it does.
CREATE FUNCTION unpickled(number int, data bytea) RETURNS text LANGUAGE plcpy AS $$
import pickle, samples
def facts(sample):
    named = {name: getattr(sample, name) for name in dir(sample) if not name.startswith("_")}
    found = [type(sample), repr(sample), {k: v for k, v in named.items() if not callable(v)}]
    if number < len(list(samples.values())):
        found += plpy.execute("SELECT $1::text AS value, pg_typeof($1)", [sample])
    return found
old, new = facts(pickle.loads(data)), facts(samples.everything()[number])
return "same" if old == new else f"{old} is not {new}"
$$;

-- A map that has been used holds its resolver.
CREATE FUNCTION pickled_map() RETURNS bytea LANGUAGE plcpy AS $$
import pickle
from plcpy.dbapi import connect
from plcpy.types.string import TextLoader
with connect() as connection:
    connection.adapters.register_loader("int4", TextLoader)
    connection.execute("SELECT 1")
    return pickle.dumps(connection.adapters)
$$;
CREATE TABLE maps AS SELECT pickled_map() AS data;
CREATE FUNCTION through_map(data bytea) RETURNS text LANGUAGE plcpy AS $$
import pickle
from plcpy.dbapi import connect
with connect(pickle.loads(data)) as connection:
    return repr(connection.execute("SELECT %s::int4", ["7"]).fetchone())
$$;
"""

ANSWERS = {
    'SELECT gross(100), @@@ 10, plcpy_modules."shop.rates"()': "120|12|shop.rates",
    "CALL stock('jam', 200); SELECT noted('added'); TABLE items;"
    " SELECT cheaper(items) FROM items; DELETE FROM items WHERE net = 200": (
        "2\n1\nTHÉ!|100|120\nJAM!|200|240\n(THÉ!,100)"
    ),
    "SET enable_seqscan = off; SELECT net FROM items WHERE gross(net) = 120": "100",
    "INSERT INTO items VALUES ('again', 100) ON CONFLICT DO NOTHING RETURNING name": "",
    "CREATE TEMP SEQUENCE s; SELECT noted('ddl')": "CREATE SEQUENCE",
    "SELECT days('2024-02-28', 2)": "2024-02-28\n2024-02-29",
    "SELECT ends(3, 1, 2), first_name()": "(1,3)|THÉ!",
    """SELECT keys('{"b": 1, "a": 2}')""": '["a", "b"]',
    "SELECT adapted((7, 'clubs'), 'SKU-1', 2.50)": "SKU-7 clubs 1 2.5",
    "TABLE sums": "3\n3\n3",
    "TABLE summary; REFRESH MATERIALIZED VIEW summary; TABLE summary": "3\n3",
    "SELECT unpickled(number, data), count(*) FROM pickles GROUP BY 1": "same|72",
    "SELECT through_map(data) FROM maps": "('7',)",
    "SELECT count(*) FROM plcpy.migrate() WHERE status <> 'ready'": "0",
    "SELECT venv, executable <> '', cardinality(path) > 0 FROM plcpy.info()": "|t|t",
}

# What needs another extension: its objects, and their answers.
WITH_EXTENSION = {
    "hstore": (
        """CREATE EXTENSION hstore_plcpy CASCADE;
        CREATE FUNCTION flip(h hstore) RETURNS hstore LANGUAGE plcpy TRANSFORM FOR TYPE hstore
        AS 'return {value: key for key, value in h.items()}'""",
        {"SELECT flip('a=>b')": '"b"=>"a"'},
    ),
    "ltree": (
        """CREATE EXTENSION ltree_plcpy CASCADE;
        CREATE FUNCTION labels(path ltree) RETURNS text[] LANGUAGE plcpy TRANSFORM FOR TYPE ltree
        AS 'return path'""",
        {"SELECT labels('a.b')": "{a,b}"},
    ),
    "plpython3u": (
        """CREATE EXTENSION plpython3u;
        CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpython3u AS 'return 2 * n'""",
        {
            "SELECT function, status FROM plcpy.migrate()": "twice(integer)|ready",
            "BEGIN; SELECT status FROM plcpy.migrate(false, 'twice(int)');"
            " SELECT twice(2), (SELECT count(*) FROM plcpy.migrate()); ROLLBACK": "migrated\n4|0",
        },
    ),
}
