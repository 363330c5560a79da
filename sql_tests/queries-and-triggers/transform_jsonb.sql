-- The extension jsonb_plcpy.
\set topic transform_jsonb
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE EXTENSION jsonb_plcpy;
CREATE FUNCTION show(j jsonb) RETURNS text LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
return repr(j)
$$;
SELECT j, show(j::jsonb)
FROM unnest(ARRAY['null', 'true', '1', '1.50', '1e30', '"é"', '[]', '{}', NULL]) AS j;
SELECT show('{"long": [1, [null, false], {"é": "🐘"}], "k": {}}');

CREATE FUNCTION make(code text) RETURNS jsonb LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
import collections, types
from decimal import Decimal
return eval(code)
$$;
SELECT code, outcome(format('SELECT make(%L)', code)) FROM unnest(ARRAY[
    'None', '[None]', 'True', '10**30', '0.1', '1e22', '100.0', 'Decimal("1.50")', '"é"',
    '''[1]''', '(1, "a", [{}])', 'range(2)', 'b"ab"', '{"b": 1, "aa": {"c": []}, "a": None}',
    '{1: 2, None: 3, 1.5: 4, (1, 2): 5}', '{1: "int", "1": "str"}',
    'collections.OrderedDict(a=1)', 'types.MappingProxyType({"a": 1})', 'collections.deque([1])',
    'collections.UserDict(a=1)', 'type("F", (float,), {"__str__": lambda self: "8"})(1.5)',
    'float("nan")', 'float("inf")', 'Decimal("-Infinity")', '1j', '{1}', 'object()',
    '[iter([])]']) AS code;

-- The transform applies inside arrays, rows and domains, in sets, queries and triggers.
CREATE DOMAIN document AS jsonb CHECK (jsonb_typeof(VALUE) = 'object');
CREATE TABLE note (body document, extras jsonb[]);
CREATE FUNCTION spread(n note) RETURNS SETOF note LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
plpy.notice(n)
yield n
yield {"body": {"k": 1}, "extras": [{"a": 1}, "text"]}
yield [1], None
$$;
SELECT spread(('{"a": 1}', ARRAY['{"b": 1}'::jsonb])) LIMIT 2;
SELECT * FROM spread(NULL);
CREATE FUNCTION ask() RETURNS text LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
plan = plpy.prepare("SELECT $1 -> 'a' AS v", ["jsonb"])
return (plan.execute([{"a": [1]}])[0], next(plan.cursor([{"a": "b"}])),
        plpy.execute("SELECT '{}'::jsonb AS b, '{}'::json AS plain")[0])
$$;
SELECT ask();
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
TD["new"]["body"]["stamped"] = True
return "MODIFY"
$$;
CREATE TRIGGER a BEFORE INSERT ON note FOR EACH ROW EXECUTE FUNCTION stamp();
INSERT INTO note VALUES ('{"n": 1.10}') RETURNING body;

-- A function that does not ask for it still gets text.
SELECT received('jsonb', '[1]');

\i :tests/sql/include/finish.psql
