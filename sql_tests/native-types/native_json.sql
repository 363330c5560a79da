-- json and jsonb under the native directive.
\set topic native_json
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE FUNCTION echo(doc anyelement, OUT shown text, OUT same anyelement) LANGUAGE plcpy AS $$
# plcpy: native
return repr(doc), doc
$$;
CREATE FUNCTION make(code text, OUT j json, OUT b jsonb) LANGUAGE plcpy AS $$
# plcpy: native
import collections, datetime, enum, json, uuid
from decimal import Decimal
from plcpy.types.json import Json, Jsonb
class Size(enum.IntEnum):
    BIG = 3
loop = []
loop.append(loop)
# plcpy: body
return eval(code), eval(code)
$$;

CREATE TABLE documents (doc text);
INSERT INTO documents VALUES ('{"b": [1, 2.5, true, null], "aa": {"": "é\n\"\ud83d\ude00"}}'),
    ('[]'), ('{}'), ('"text"'), ('"[1]"'), ('false'), ('null'), ('{"k": 1, "k": 2}'),
    ('[123456789012345678901234567890, -9223372036854775808, 1.0, 0.1]'),
    ('[1.10, 0.1234567890123456789012345, 1e2, 1e-7]');
SELECT (echo(doc::jsonb)).* FROM documents;
SELECT (echo(doc::json)).* FROM documents;

-- A number that a float cannot reproduce keeps its digits until it is used in arithmetic.
CREATE FUNCTION numbers(doc jsonb) RETURNS jsonb LANGUAGE plcpy AS $$
# plcpy: native
import copy, pickle
doc = copy.deepcopy(pickle.loads(pickle.dumps(doc)))
return [[type(x).__name__, isinstance(x, float), x, x + 0] for x in doc]
$$;
SELECT jsonb_array_elements(numbers('[0.5, 0.50, 0.10000000000000000001, 7]'));
SELECT (echo(huge)).same = huge FROM (SELECT (repeat('9', 400) || '.5')::jsonb) t(huge);
SELECT (echo(tiny)).same = tiny FROM (SELECT '1e-400'::jsonb) t(tiny);

SELECT * FROM make('"not parsed: {"');
SELECT * FROM make('None');
SELECT * FROM make('Jsonb(None)');
SELECT * FROM make('Json({"a": (1, 2)})');
SELECT * FROM make('Jsonb({1, 2}, dumps=lambda obj: json.dumps(sorted(obj)))');
SELECT * FROM make('[Decimal("0.10"), Decimal("1E+3"), 2 ** 70, 1e22, Size.BIG]');
SELECT * FROM make('[datetime.date(2024, 2, 1), datetime.datetime(2024, 2, 1, 3), uuid.UUID(int=1)]');
SELECT * FROM make('collections.OrderedDict(z=1, a=2)');
SELECT * FROM make('{1: "a", None: "b", 2.5: "c", False: "d"}');

SELECT * FROM make('{"a": {1, 2}}');
SELECT * FROM make('{(1, 2): 3}');
SELECT * FROM make('[float("nan")]');
SELECT * FROM make('[Decimal("Infinity")]');
SELECT * FROM make('["a\0b"]');
SELECT * FROM make('Json(1, dumps=lambda obj: "{")');
SELECT * FROM make('Json(1, dumps=lambda obj: 1)');
\set VERBOSITY sqlstate
SELECT * FROM make('loop');
\set VERBOSITY default

-- In an array of documents, a list is a dimension unless it arrived as a document or is wrapped.
SELECT * FROM echo(ARRAY['{"a": [1]}', '"b"', NULL]::jsonb[]);
SELECT * FROM echo(ARRAY['[1, 2]', '[3]']::jsonb[]);
SELECT * FROM echo(ARRAY[['1', '2'], ['3', '[4]']]::json[]);
CREATE FUNCTION wrapped(OUT one jsonb[], OUT two jsonb[]) LANGUAGE plcpy AS $$
# plcpy: native
from plcpy.types.json import Jsonb
return [Jsonb([1, 2]), Jsonb([3])], [[1, 2], [3, 4]]
$$;
SELECT * FROM wrapped();

-- Other functions for reading and writing.
CREATE FUNCTION own_functions(j json, b jsonb[]) RETURNS jsonb LANGUAGE plcpy AS $$
# plcpy: native
import json
from plcpy.types.json import Jsonb, set_json_dumps, set_json_loads
set_json_loads(lambda data: json.loads(data, parse_int=lambda digits: f"int {digits}"))
set_json_dumps(lambda obj: json.dumps(obj, default=sorted))
# plcpy: body
query = "SELECT $1::text AS a, $2::text AS b, $3::text AS c"
row = plpy.execute(query, [{"s": {2, 1}}, Jsonb({4, 3}), Jsonb(0, dumps=lambda obj: b"5")])[0]
return [j, b, {6, 5}, row]
$$;
SELECT own_functions('[1]', '{2, 3}');
CREATE FUNCTION exact(b jsonb) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.json import JsonbDecimalLoader
plpy.adapters.register_loader("jsonb", JsonbDecimalLoader)
# plcpy: body
return repr(b)
$$;
SELECT exact('{"price": 19.90, "count": 2}');

\i :tests/sql/include/finish.psql
