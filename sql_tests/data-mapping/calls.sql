-- The ways to declare and call a function.
\set topic calls
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

-- Arguments arrive by name and in args.
CREATE FUNCTION named(a int, b text) RETURNS text LANGUAGE plcpy AS $$ return repr((a, b, args)) $$;
SELECT named(1, 'one'), named(b => 'two', a => 2), named(NULL, NULL);
CREATE FUNCTION unnamed(int, b int, int) RETURNS text LANGUAGE plcpy AS $$
return repr((b, args))
$$;
SELECT unnamed(1, 2, 3);
CREATE FUNCTION no_arguments() RETURNS text LANGUAGE plcpy AS $$ return repr(args) $$;
SELECT no_arguments();

-- Names that Python cannot spell are still there.
CREATE FUNCTION odd_names("from" int, "two words" int, "Größe" int, len int) RETURNS text
LANGUAGE plcpy AS $$
return repr((globals()["from"], globals()["two words"], Größe, len, args))
$$;
SELECT odd_names(1, 2, 3, 4);
CREATE FUNCTION keyword_name("class" int, "None" int) RETURNS text LANGUAGE plcpy AS $$
return repr((args, None))
$$;
SELECT keyword_name(1, 2);
CREATE FUNCTION hides_args(args int) RETURNS text LANGUAGE plcpy AS $$ return repr(args) $$;
SELECT hides_args(5), hides_args(6);
CREATE FUNCTION "a name (with) 'anything'"() RETURNS int LANGUAGE plcpy AS $$ return 1 $$;
SELECT "a name (with) 'anything'"();

-- Defaults, VARIADIC, overloading, and as many arguments as the server allows.
CREATE FUNCTION scaled(x int, factor int DEFAULT 10) RETURNS int LANGUAGE plcpy AS $$
return x * factor
$$;
CREATE FUNCTION scaled(x text) RETURNS text LANGUAGE plcpy AS $$ return x * 2 $$;
SELECT scaled(2), scaled(2, 3), scaled('ab');
CREATE FUNCTION joined(glue text, VARIADIC parts text[]) RETURNS text LANGUAGE plcpy AS $$
return glue.join(parts)
$$;
SELECT joined('-', 'a', 'b', 'c'), joined('+', VARIADIC ARRAY['x', 'y']);
SELECT outcome(
    format('CREATE FUNCTION wide(%s) RETURNS int LANGUAGE plcpy AS %L',
           string_agg(format('a%s int', n), ', '), 'return a1 + a100 + sum(args)'),
    format('SELECT wide(%s)', string_agg(n::text, ', ')))
FROM generate_series(1, 100) AS n;

-- NULL is None, and a STRICT function is not called with it.
CREATE FUNCTION larger(a int, b int) RETURNS int LANGUAGE plcpy AS $$
if a is None or b is None:
    return None
return max(a, b)
$$;
SELECT larger(1, 2), larger(NULL, 2), larger(1, NULL);
CREATE FUNCTION loud(a int) RETURNS int LANGUAGE plcpy STRICT AS $$
plpy.notice(f"called with {a}")
return a
$$;
SELECT loud(a) FROM (VALUES (1), (NULL), (3)) AS v (a);
CREATE FUNCTION falls_off() RETURNS int LANGUAGE plcpy AS $$ pass $$;
SELECT falls_off();

-- OUT parameters are not arguments. One gives a value, several give a row.
CREATE FUNCTION one_out(OUT doubled int, x int) LANGUAGE plcpy AS $$
plpy.notice(args, "doubled" in globals())
return x * 2
$$;
SELECT one_out(4);
CREATE FUNCTION two_out(OUT low int, OUT high int) LANGUAGE plcpy AS $$ return (1, 2) $$;
SELECT * FROM two_out();
CREATE FUNCTION mixed(a int, OUT total int, INOUT b int, c int, OUT text) LANGUAGE plcpy AS $$
return {"total": a + b + c, "b": -b, "column3": repr(args)}
$$;
SELECT mixed(1, 2, 3);

-- void takes None and nothing else.
CREATE FUNCTION nothing(give boolean) RETURNS void LANGUAGE plcpy AS $$
if give:
    return 0
$$;
SELECT nothing(false) IS NULL AS is_null;
SELECT nothing(true);

-- Procedures return their output parameters as a row, even when there is one.
CREATE PROCEDURE quiet(x int) LANGUAGE plcpy AS $$ return x $$;
CALL quiet(NULL);
CALL quiet(1);
CREATE PROCEDURE swap(INOUT a int, INOUT b int) LANGUAGE plcpy AS $$ return (b, a) $$;
CALL swap(1, 2);
CREATE PROCEDURE shout(INOUT word text) LANGUAGE plcpy AS $$ return [word.upper()] $$;
CALL shout('hey');
CREATE PROCEDURE halve(OUT half int, whole int, OUT seen text) LANGUAGE plcpy AS $$
return {"half": whole // 2, "seen": repr(args)}
$$;
CALL halve(NULL, 9, NULL);
DO $$ DECLARE a int := 1; b int := 2; BEGIN CALL swap(a, b); RAISE NOTICE '% %', a, b; END $$;

-- DO blocks.
DO LANGUAGE plcpy $$ plpy.notice("inline") $$;
DO LANGUAGE plcpy $$
plpy.notice("before")
return
plpy.notice("after")
$$;
DO LANGUAGE plcpy $$ return 1 $$;
DO LANGUAGE plcpy $$ plpy.notice(SD, "args" in globals()) $$;

-- Recursion through SQL, direct and mutual.
CREATE FUNCTION factorial_of(n int) RETURNS numeric LANGUAGE plcpy AS $$
if n < 2:
    return 1
return plpy.execute(f"SELECT factorial_of({n - 1}) AS f")[0]["f"] * n
$$;
SELECT factorial_of(25);
CREATE FUNCTION is_even(n int) RETURNS boolean LANGUAGE plcpy AS $$
return n == 0 or plpy.execute(f"SELECT is_odd({n - 1}) AS r")[0]["r"]
$$;
CREATE FUNCTION is_odd(n int) RETURNS boolean LANGUAGE plcpy AS $$
return n != 0 and plpy.execute(f"SELECT is_even({n - 1}) AS r")[0]["r"]
$$;
SELECT is_even(10), is_even(7);

-- Wherever the server can call a function.
CREATE FUNCTION backwards(s text) RETURNS text LANGUAGE plcpy IMMUTABLE STRICT AS 'return s[::-1]';
CREATE TABLE words (
    word text CHECK (backwards(word) <> word),
    mirror text GENERATED ALWAYS AS (backwards(word)) STORED);
CREATE UNIQUE INDEX ON words (backwards(word));
INSERT INTO words VALUES ('live') RETURNING *;
SELECT outcome($$INSERT INTO words VALUES ('level') RETURNING word$$);
SELECT outcome($$INSERT INTO words VALUES ('live') RETURNING word$$);
CREATE OPERATOR >>> (FUNCTION = larger, LEFTARG = int, RIGHTARG = int);
CREATE AGGREGATE largest(int) (SFUNC = larger, STYPE = int, INITCOND = 0);
SELECT 3 >>> 4, largest(n) FROM generate_series(1, 5) AS n;

-- Only a superuser may write Python; others may call it.
CREATE ROLE regress_calls;
GRANT ALL ON SCHEMA calls TO regress_calls;
SET ROLE regress_calls;
SELECT larger(1, 2);
SELECT outcome('CREATE FUNCTION mine() RETURNS int LANGUAGE plcpy AS ''return 1''', 'SELECT 1');
SELECT outcome('DO LANGUAGE plcpy ''pass''', 'SELECT 1');
RESET ROLE;
DROP OWNED BY regress_calls;
DROP ROLE regress_calls;

\i :tests/sql/include/finish.psql
