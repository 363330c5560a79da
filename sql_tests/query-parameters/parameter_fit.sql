-- A list, a tuple or a range of unknown type is not read as a type of another kind.
\set topic parameter_fit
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
    return f"{error.sqlstate} {error}. {error.spidata[2]}"
$$;
CREATE DOMAIN document AS jsonb;
CREATE DOMAIN names AS text[];
CREATE TYPE entry AS (id int, gone int, body document, names names);
ALTER TYPE entry DROP ATTRIBUTE gone;

SELECT type, code, bound(type, code) FROM (VALUES
    ('jsonb', '[]'), ('json', '[[]]'), ('document', '[]'), ('jsonb', '["a"]'),
    ('jsonb', 'Range(1, 5, "[]")'), ('jsonb', 'Multirange()'), ('bytea', '(1, 2)'),
    ('tsvector', '["a"]'), ('date', '["2024-02-01"]'), ('int4range', '(1, 5)'),
    ('int4range[]', '[[(1, 5)]]'), ('text[]', '("a", "b")'), ('entry', '(1, [], [])'),
    ('entry[]', '[(1, [], [])]'), ('entry', '["1", "{}", None]')) AS cases (type, code);
SELECT type, code, bound(type, code) FROM (VALUES
    ('jsonb', 'Jsonb([])'), ('jsonb', '"[]"'), ('jsonb[]', '[]'), ('jsonb[]', '["[]", {}]'),
    ('names', '["a"]'), ('text', '["a"]'), ('int4multirange', '[]'), ('int4range', 'Range(1, 5)'),
    ('entry', '(1, Jsonb([]), [])')) AS cases (type, code);

-- What a dumper writes is its own affair.
DO LANGUAGE plcpy $$
import json
from plcpy.adapt import Dumper
class AsJson(Dumper):
    def dump(self, obj):
        return json.dumps(obj).encode()
plpy.adapters.register_dumper(list, AsJson)
plpy.notice(plpy.execute("SELECT $1::jsonb AS v", [[]])[0])
$$;

-- None is NULL whatever array_nulls says, while a str is read as a literal would be.
SET array_nulls = off;
SELECT bound('text[]', '["a", None]'), bound('entry', '(1, None, ["a", None])'),
    bound('text[]', '"{a,NULL}"');
RESET array_nulls;

\i :tests/sql/include/finish.psql
