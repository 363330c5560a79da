-- What a WINDOW function is given, and what it may return.
\set topic window_types
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TYPE place AS (name text, floor int);
CREATE TYPE mood AS ENUM ('calm', 'cross');
CREATE DOMAIN positive AS int NOT NULL CHECK (VALUE > 0);

-- The list that Python gets for a value and a NULL, and whether it gives both back unchanged.
CREATE FUNCTION both_ways(directives text, VARIADIC literals text[]) RETURNS SETOF text
LANGUAGE sql AS $$
SELECT outcome(
    format('CREATE FUNCTION same(x anyelement) RETURNS anyelement LANGUAGE plcpy WINDOW AS %L',
           E'# plcpy: ' || directives || E'\nreturn x'),
    format('CREATE FUNCTION seen(x anyelement) RETURNS text LANGUAGE plcpy WINDOW AS %L',
           E'# plcpy: ' || directives || E'\nreturn [repr(x)] * len(x)'),
    format($q$SELECT concat(min(seen), ' ', bool_and(x::text IS NOT DISTINCT FROM same::text))
              FROM (SELECT x, seen(x) OVER (), same(x) OVER ()
                    FROM (VALUES (%s), (NULL)) v(x)) t$q$,
           literal))
FROM unnest(literals) AS literal
$$;
SELECT both_ways('batch=2', 'true', '-3::int2', '4', '5000000000', '0.5::float4', '0.1::float8',
                 '1.50', $$'text'$$, $$'\x00ff'::bytea$$, $$'2024-02-29'::date$$,
                 $$'{"a": 1}'::jsonb$$, $$'{{1,NULL},{3,4}}'::int[]$$, $$'{a,b}'::text[]$$,
                 $$'(hall,2)'::place$$, $$ARRAY['(hall,2)'::place]$$, $$'calm'::mood$$,
                 $$'(1,2)'::point$$, $$'n'::name$$);
SELECT both_ways('native, batch=2', $$'2024-02-29'::date$$, $$'{"a": [1]}'::jsonb$$,
                 $$'10.0.0.1'::inet$$, $$ARRAY['12:30'::time]$$);

-- Values that are stored compressed or out of line.
CREATE TABLE long_texts AS
SELECT repeat('ab', 100000) AS t
UNION ALL SELECT string_agg(md5(n::text), '') FROM generate_series(1, 1000) n;
CREATE FUNCTION backwards(t text) RETURNS text LANGUAGE plcpy WINDOW AS $$
return [each[::-1] for each in t]
$$;
SELECT length(t), backwards(t) OVER () = reverse(t) FROM long_texts;

-- OUT parameters, a record argument, and arguments that have no names.
CREATE FUNCTION halves(record, OUT low int, OUT high int) LANGUAGE plcpy WINDOW AS $$
return [divmod(row["f1"], row["f2"]) for row in args[0]]
$$;
SELECT halves(ROW(n, 4)) OVER () FROM generate_series(7, 8) n;

-- What three rows get from a function of this result type that returns each Python expression.
CREATE FUNCTION three(type text, VARIADIC expressions text[]) RETURNS SETOF text LANGUAGE sql AS $$
SELECT expression || ' -> ' || outcome(
    format('CREATE FUNCTION probe() RETURNS %s LANGUAGE plcpy WINDOW AS %L', type,
           E'from array import array\nfrom itertools import count\n'
           'class Unmeasured:\n  __iter__ = count\n  def __len__(self): raise KeyError\n'
           'return ' || expression),
    $q$SELECT string_agg(coalesce(p::text, 'NULL'), ' ')
       FROM (SELECT probe() OVER () AS p FROM generate_series(1, 3)) t$q$)
FROM unnest(expressions) AS expression
$$;
SELECT three('int', '[1, None, "3"]', '(1, 2, 3)', 'range(3)', 'iter([1, 2, 3])',
             '{1: 4, 2: 5, 3: 6}.values()', 'array("b", [1, -2, 3])', 'array("d", [1, 2, 3])',
             'array("d", [1, 2.5, 3])', 'array("q", [1, 2, 2**31])', '[1, 2, "x"]',
             '(1 // n for n in (1, 1, 0))', 'Unmeasured()');
SELECT three('int', '[]', '[1, 2]', '[1, 2, 3, 4]', 'range(10**12)', 'iter([1, 2])', 'count()',
             'array("i", [1, 2])');
SELECT three('text', 'None', '5', '"abc"', '{1, 2, 3}', '{1: 1, 2: 2, 3: 3}');
SELECT three('bytea', '[b"a", None, b""]', 'b"abc"');
SELECT three('int[]', '[[1], [], [[2], [3]]]', '[1, 2, 3]');
SELECT three('place', '[("a", 1), {"name": "b", "floor": 2}, None]');
SELECT three('positive', '[1, 2, 3]', '[1, 0, 3]', '[1, None, 3]', 'array("i", [1, 0, 3])',
             'array("d", [1, 2, 3])');

\i :tests/sql/include/finish.psql
