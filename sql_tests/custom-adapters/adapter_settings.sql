-- No setting changes what an adapter sees, or the text of a parameter's parts.
\set topic adapter_settings
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE TYPE sample AS (x float8, r float4, raw bytea, words text[], span interval);
CREATE FUNCTION texts(x float8, r float4, p point, raw bytea) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.string import TextLoader
for name in ("float8", "float4", "point", "bytea"):
    plpy.adapters.register_loader(name, TextLoader)
# plcpy: body
return " ".join([x, r, p, raw])
$$;
CREATE FUNCTION again(s sample) RETURNS sample LANGUAGE plcpy AS $$
from plcpy.types.composite import CompositeInfo, register_composite
register_composite(CompositeInfo.fetch(plpy, "sample"))
# plcpy: body
plpy.notice(s)
return s
$$;
CREATE FUNCTION parts() RETURNS boolean LANGUAGE plcpy AS $$
query = "SELECT ($1::sample).x = $3 AND ($2::float8[])[2] = $3 AS same"
return plpy.execute(query, [(0.1 + 0.2, *[None] * 4), ["1", 0.1 + 0.2], 0.1 + 0.2])[0]["same"]
$$;
CREATE TABLE samples AS
SELECT (0.1::float8 + 0.2, 1.2345678, '\x6100', ARRAY['a', NULL], '-1 day +2 hours')::sample s;

SET extra_float_digits = -10;
SET bytea_output = escape;
SET array_nulls = off;
SET IntervalStyle = sql_standard;
SELECT texts(0.1::float8 + 0.2, 1.2345678, point(1.0 / 3, 0), '\x6100'), parts();
SELECT record_send(again(s)) = record_send(s) FROM samples;

-- The settings are still the user's.
SELECT 1.0::float8 / 3, '\x6100'::bytea, '{NULL}'::text[];
RESET extra_float_digits;
RESET bytea_output;
RESET array_nulls;

\i :tests/sql/include/finish.psql
