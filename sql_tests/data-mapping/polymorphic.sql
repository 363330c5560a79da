-- Polymorphic types and record arguments.
\set topic polymorphic
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE FUNCTION describe(x anyelement) RETURNS text LANGUAGE plcpy AS $$ return repr(x) $$;
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
SELECT describe(1), describe(1.5), describe('a'::text), describe(ARRAY[true]),
       describe((1, 'b')::pair), describe(ROW(1, 2.5)), describe(2::positive), describe(NULL::int);

CREATE FUNCTION twice(x anyelement) RETURNS anyelement LANGUAGE plcpy AS $$ return x + x $$;
SELECT twice(2), twice(0.25::float8), twice('ab'::text), twice(ARRAY[1]), pg_typeof(twice(1::int2));
SELECT outcome('SELECT twice(20000::int2)');
CREATE FUNCTION negated(x anyelement) RETURNS anyelement LANGUAGE plcpy AS $$ return -x $$;
SELECT outcome('SELECT negated(1::positive)');

CREATE FUNCTION ordered(items anyarray) RETURNS anyarray LANGUAGE plcpy AS 'return sorted(items)';
SELECT ordered(ARRAY[10, 9]), ordered(ARRAY['10', '9']);
CREATE FUNCTION each_of(items anyarray) RETURNS SETOF anyelement LANGUAGE plcpy AS 'return items';
SELECT each_of(ARRAY[1, 2]), each_of(ARRAY['a']);
SELECT * FROM each_of(ARRAY[(1, 'a')::pair, (2, 'b')::pair]);
CREATE FUNCTION ends(VARIADIC items anyarray, OUT first anyelement, OUT rest anyarray)
LANGUAGE plcpy AS $$ return items[0], items[1:] $$;
SELECT * FROM ends(1, 2, 3);
SELECT ends('a'::text, 'b');
CREATE FUNCTION both_of(a anycompatible, b anycompatible) RETURNS anycompatiblearray
LANGUAGE plcpy AS $$ return args $$;
SELECT both_of(1, 2.5), both_of('a', 'b');
CREATE TYPE mood AS ENUM ('calm', 'glad');
CREATE FUNCTION labelled(e anyenum, r anycompatiblerange) RETURNS text
LANGUAGE plcpy AS 'return args';
SELECT labelled('calm'::mood, int4range(1, 3));
CREATE PROCEDURE double_it(INOUT x anyelement) LANGUAGE plcpy AS $$ return [x * 2] $$;
CALL double_it(4);
CALL double_it('ab'::text);

-- One function has one SD, whatever its types, and may call itself with others.
CREATE FUNCTION history(x anyelement) RETURNS text LANGUAGE plcpy AS $$
SD.setdefault("seen", []).append(x)
if x == 1:
    plpy.execute("SELECT history('inner'::text)")
return x, SD["seen"]
$$;
SELECT history(1), history(true IS NULL);

-- A record may be any row, and another on each call.
CREATE FUNCTION fields(r record) RETURNS text LANGUAGE plcpy AS $$ return repr(r) $$;
SELECT fields(ROW(1, 'a'::text)), fields((1, 'b')::pair), fields(t) FROM (SELECT 1.5 AS n) AS t;
SELECT fields(CASE WHEN n = 1 THEN ROW(n) ELSE ROW('two'::text, n) END)
FROM generate_series(1, 2) AS n;
CREATE FUNCTION rows_of(r record[]) RETURNS text LANGUAGE plcpy AS $$ return repr(r) $$;
SELECT rows_of(ARRAY[ROW(1), ROW(2)]);

-- A record argument does not disturb a record result.
CREATE FUNCTION reshape(r record) RETURNS record LANGUAGE plcpy AS $$ return [len(r)] $$;
SELECT * FROM reshape(ROW(1, 2, 3)) AS t (width int);

\i :tests/sql/include/finish.psql
