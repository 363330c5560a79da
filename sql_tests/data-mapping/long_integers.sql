-- Python limits the digits of an int's text. No conversion does.
\set topic long_integers
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE EXTENSION jsonb_plcpy;
CREATE EXTENSION hstore;
CREATE TYPE counted AS (n numeric);
DO LANGUAGE plcpy $$
from plcpy.types.json import Json
from plcpy.types.numeric import IntNumeric
from plcpy.types.range import Range
GD.update(big=-(7**9000), Int=type("Int", (int,), {}), Json=Json, IntNumeric=IntNumeric, Range=Range)
$$;
CREATE FUNCTION digits() RETURNS text LANGUAGE sql AS 'SELECT trunc(-(7::numeric ^ 9000))::text';
CREATE FUNCTION plain(code text, anyelement) RETURNS anyelement LANGUAGE plcpy AS $$
return eval(code, {**GD})
$$;
CREATE FUNCTION native(code text, anyelement) RETURNS anyelement LANGUAGE plcpy AS $$
# plcpy: native
return eval(code, {**GD})
$$;
CREATE FUNCTION transformed() RETURNS jsonb LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
return {GD["big"]: GD["big"]}
$$;

SELECT length(digits());
SELECT type, code, left(replace(outcome(format('SELECT plain(%L, NULL::%s)::text', code, type)), digits(), 'N'), 50),
    left(replace(outcome(format('SELECT native(%L, NULL::%s)::text', code, type)), digits(), 'N'), 50)
FROM (VALUES ('numeric', 'big'), ('text', 'big'), ('numeric', 'Int(big)'), ('text', 'IntNumeric(big)'),
    ('numeric[]', '[1, big]'), ('counted', '(big,)'), ('numrange', 'Range(big, 0)'), ('json', 'big'),
    ('json', '{big: [Int(big)]}'), ('jsonb', '{big: big}'), ('bigint', 'big')) AS cases (type, code);
SELECT replace(native('{big: big}', NULL::hstore)::text, digits(), 'N'),
    replace(transformed()::text, digits(), 'N');

DO LANGUAGE plcpy $$
# plcpy: native
from plcpy.types.numeric import IntLoader, NumericIntLoader
big = GD["big"]
def value(sql, *parameters):
    return plpy.execute(f"SELECT {sql} AS v", parameters)[0]["v"]
plpy.notice(value("$1", big) == big, value("$1", [big]) == [big], value("$1::numeric[]", ["1", big]) == [1, big],
            value("$1::counted", (big,)) == {"n": big})
plpy.notice([value(f"('[1.5, ' || digits() || ']')::{type}") == [1.5, big] for type in ("json", "jsonb")])
for loader in (IntLoader, NumericIntLoader):
    plpy.adapters.register_loader("numeric", loader)
    loaded = value("digits()::numeric")
    plpy.notice(type(loaded).__name__, loaded == big)
$$;

-- The limit stays as the user has set it. Early releases of Python 3.10 have none.
DO LANGUAGE plcpy $$
import sys
if hasattr(sys, "set_int_max_str_digits"):
    assert sys.get_int_max_str_digits() == 4300
    sys.set_int_max_str_digits(640)
    try:
        assert plpy.execute("SELECT $1::text AS v", [10**700])[0]["v"] == "1" + "0" * 700
        assert sys.get_int_max_str_digits() == 640
    finally:
        sys.set_int_max_str_digits(4300)
$$;

\i :tests/sql/include/finish.psql
