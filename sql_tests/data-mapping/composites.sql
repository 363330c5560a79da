-- Rows arrive as dicts, and are made from sequences, mappings, objects and literals.
\set topic composites
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TABLE parcel (label text, grams int, fragile boolean);
INSERT INTO parcel VALUES ('vase', 900, true), ('anvil', 50000, false), ('sock', 40, NULL);
CREATE FUNCTION needs_courier(p parcel) RETURNS boolean LANGUAGE plcpy AS $$
return p["fragile"] or p["grams"] > 20000
$$;
SELECT label, needs_courier(parcel) FROM parcel;
SELECT received('parcel', '(box,1,t)', '(,,)', NULL);

CREATE TYPE entry AS (name text, value int);
DO LANGUAGE plcpy $$
import collections, types
class Lazy:
    def __getattr__(self, name): return len(name)
class Plain:
    def __init__(self, name, value): self.name, self.value = name, value
class OnlyAClass:
    name, value = "class", 3
GD.update(Lazy=Lazy, Plain=Plain, OnlyAClass=OnlyAClass, Space=types.SimpleNamespace,
          Backwards=collections.namedtuple("Backwards", "value name"),
          defaultdict=collections.defaultdict, Proxy=types.MappingProxyType,
          UserDict=collections.UserDict)
$$;

-- A sequence goes by position, even a named tuple.
SELECT returned('entry', '("a", 1)', '["a", 1]', '(None, None)', 'range(2)', 'None',
                'Backwards(value=1, name=2)', '("a",)', '("a", 1, 2)', '()', '("a", "b")');
-- A mapping goes by key.
SELECT returned('entry', '{"value": 1, "name": "a"}', '{"name": None, "value": 1, "extra": 2}',
                '{"name": "a"}', '{"NAME": "a", "value": 1}', 'defaultdict(int, name="a")',
                'Proxy({"name": "a", "value": 1})');
-- Any other object goes by attribute.
SELECT returned('entry', 'Plain("a", 1)', 'OnlyAClass', 'Lazy()', 'Space(name=None, value=1)',
                'Space(name="a")', '5', '{"a", 1}');
-- A string is a row literal.
SELECT returned('entry', '"(a,1)"', '"(,)"', '"ab"', '"(a,1,2)"');

-- The hints.
CREATE FUNCTION make(code text) RETURNS entry LANGUAGE plcpy AS $$ return eval(code, {**GD}) $$;
SELECT make('{"name": "a"}');
SELECT make('Space(name="a")');

-- Rows in rows, arrays in rows, and rows in arrays, where a list would be another dimension.
CREATE TYPE ledger AS (head entry, rest entry[], tags text[]);
SELECT received('ledger', '("(a,1)","{""(b,2)"",NULL}",{x})', '(,,)');
SELECT returned('ledger', '(("a", 1), [{"name": "b", "value": 2}, None], ["x"])',
                '{"head": "(a,1)", "rest": [], "tags": None}', '(("a",), None, None)');
SELECT received('entry[]', '{{"(a,1)"},{NULL}}');
SELECT returned('entry[]', '[("a", 1), Plain("b", 2), "(c,3)"]', '[[("a", 1)], [("b", 2)]]',
                '(("a", 1), ("b", 2))');
CREATE FUNCTION make_many(code text) RETURNS entry[] LANGUAGE plcpy AS $$ return eval(code) $$;
SELECT make_many('[["a", 1]]');
SELECT make_many('[[1, 2]]');

-- Dropped columns do not count.
CREATE TABLE gappy (gone int, a int, lost text, b int, last int);
ALTER TABLE gappy DROP gone, DROP lost, DROP last;
SELECT received('gappy', '(1,2)');
SELECT returned('gappy', '(1, 2)', '{"a": 1, "b": 2}', 'Space(a=1, b=2)', '"(1,2)"', '(1, 2, 3)');

-- Unusual column names, and no columns.
CREATE TYPE odd AS ("Two Words" int, "größe" int);
SELECT received('odd', '(1,2)');
SELECT returned('odd', '{"Two Words": 1, "größe": 2}');
CREATE TYPE hollow AS ();
SELECT received('hollow', '()');
SELECT returned('hollow', '()', '{}', '(1,)');

-- Each call gets a dict of its own.
CREATE FUNCTION spoil(p parcel) RETURNS text LANGUAGE plcpy AS $$
seen = repr(p)
del p["grams"]
p["extra"] = 1
return seen
$$;
SELECT spoil(parcel) FROM parcel;

-- The caller says what a record's columns are, and may say something else each time.
CREATE FUNCTION anything(code text) RETURNS record LANGUAGE plcpy AS $$ return eval(code) $$;
SELECT * FROM anything('1, 2') AS t (a int, b text);
SELECT * FROM anything('{"x": 1.25, "y": [1]}') AS t (y int[], x numeric(2, 1));
SELECT * FROM anything('"(1,b)"') AS t (a int, b text);
SELECT * FROM anything('None') AS t (a int, b text);
SELECT a.*, b.* FROM anything('[1]') AS a (n int), anything('"xy", 2') AS b (s text, n int);
SELECT * FROM anything('1, 2') AS t (a int);
SELECT anything('1, 2');
SELECT anything('None');

\i :tests/sql/include/finish.psql
