-- A list of unknown type has the shape of an array, or is refused as a ragged result is.
\set topic parameter_shapes
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE FUNCTION bound(type text, code text) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.json import Jsonb
from plcpy.types.multirange import Multirange
from plcpy.types.range import Range
# plcpy: body
try:
    return plpy.execute(f"SELECT $1::{type}::text AS v", [eval(code)])[0]["v"]
except plpy.SPIError as error:
    return error.sqlstate
$$;
CREATE TYPE tagged AS (id int, tags text[]);

SELECT code, bound('text[]', code) FROM unnest(ARRAY[
    '[[["a"]], ["b"]]', '[["a"], [["b"]]]', '["a", ["b"]]', '[["a"], "b"]', '[["a"], None]',
    '[None, ["a"]]', '[[], ["a"]]', '[["a"], []]', '[[], None]', '[[], [[]]]', '[["a"], ["b", "c"]]',
    '[[[None]], [None]]',
    '[]', '[[]]', '[[], []]', '[["a", None], [None, 1]]']) code;
SELECT type, code, bound(type, code) FROM (VALUES
    ('tagged', '(1, [[["a"]], ["b"]])'), ('tagged[]', '[(1, [["a"], [["b"]]])]'),
    ('tagged[]', '[[[(1, [])]], [(2, [])]]'), ('text', '[["a"], "b"]'),
    ('tagged[]', '[(1, [["a"], ["b"]]), (2, [])]')) AS cases (type, code);
DO LANGUAGE plcpy $$ plpy.execute("SELECT $1::text[]", [[[["a"]], ["b"]]]) $$;

\i :tests/sql/include/finish.psql
