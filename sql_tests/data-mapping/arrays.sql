-- Arrays arrive as nested lists, and are made from lists and other sequences.
\set topic arrays
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

SELECT received('int[]', '{}', '{1,NULL,3}', '{{1,2,3},{4,5,6}}', '{{NULL},{2}}', '[5:6]={1,2}',
                '{{{{{{1,2}}}}}}', '{1,2,3,4,5,6,7,8,NULL,10}', NULL);
SELECT received(type, literal) FROM (VALUES
    ('boolean[]', '{t,NULL,f}'), ('smallint[]', '{-1,NULL,2}'), ('bigint[]', '{NULL,5000000000}'),
    ('oid[]', '{4294967295}'), ('real[]', '{0.5,NaN}'), ('float8[]', '{0.1,NULL,-Infinity}'),
    ('numeric[]', '{1.50,NULL,NaN}'), ('text[]', '{"","NULL",NULL,é,"a,b"}'),
    ('bytea[]', '{"\\x00",NULL,""}'), ('char(2)[]', '{a}'), ('name[]', '{a,NULL,bc}'),
    ('date[]', '{2024-01-01}'), ('interval[]', '{1 day,NULL,2 h}'), ('timetz[]', '{1:00Z,2:00Z}'),
    ('box[]', '{(1,1),(0,0);(2,2),(0,0)}')) AS v (type, literal);

SELECT returned('int[]', '[1, 2, 3, 4, 5]', '[]', '[None]', '[1, None, "3"]', 'None',
                '[[1, 2, 3], [4, 5, None]]', '[[[[[[1]]]]]]', '[[], []]', '[1, 2**31]', '[1.5]');
SELECT returned(type, expression) FROM (VALUES
    ('boolean[]', '[0, "f", None, ()]'), ('smallint[]', '[1, None, 32768]'),
    ('bigint[]', '[2**62, None]'), ('real[]', '[0.1, 1, None]'), ('float8[]', '[0.1, 1, "2e0"]'),
    ('numeric[]', '[Decimal("1.0"), 2, 0.5]'), ('text[]', '["", "NULL", None, "é", 1, {}]'),
    ('bytea[]', '[b"\0", None, (1, 2)]'), ('name[]', '["a", None, "b"]'),
    ('interval[]', '["1 day", None, "2 h"]')) AS v (type, expression);

-- Any sequence will do, even a string, but only the lists inside it add a dimension.
SELECT returned('text[]', '(1, 2)', '((1, 2), (3, 4))', '[(1, 2), (3, 4)]', '([1, 2], [3, 4])',
                'range(3)', '"hello"', '""', 'b"ab"', '["ab", "cd"]');
SELECT returned('varchar[]', '"word"');
SELECT returned('int[]', '"{1,2}"', '__import__("array").array("i", [1, 2])',
                '__import__("collections").deque([1, 2])');

-- What is not a sequence, or not rectangular, or too deep.
SELECT returned('int[]', '5', '{1}', '{0: 1}', 'iter([1])', '[[1, 2], [3]]', '[[1], [2, 3]]',
                '[[1], 2]', '[1, [2]]', '[[1], None]', '[None, [1]]', '[[], [1]]', '[[1], (2,)]',
                '[[[[[[[1]]]]]]]', '(a := [], a.append(a))[0]');
CREATE FUNCTION ragged() RETURNS int[] LANGUAGE plcpy AS $$ return [[1, 2], [3]] $$;
SELECT ragged();

-- Shape survives a round trip; lower bounds become 1.
CREATE FUNCTION same(x int[]) RETURNS int[] LANGUAGE plcpy AS $$
plpy.info(x, type(x))
return x
$$;
SELECT same('[0:1][-1:1]={{1,2,3},{4,NULL,6}}');
SELECT array_ndims(same('{}')) IS NULL AS has_no_dimensions;

-- An array that PL/pgSQL holds in expanded form.
DO $$ DECLARE a int[] := '{1}'; BEGIN a[3] := 3; a := same(a); RAISE NOTICE '%', a; END $$;

-- The modifier of an array column applies to its elements.
CREATE TYPE sized AS (words varchar(2)[], prices numeric(3, 1)[]);
SELECT returned('sized', '["ab", "c  "], [[1.25], [2]]', '["abc"], []', '[], [100]');

\i :tests/sql/include/finish.psql
