-- The extension ltree_plcpy, which converts one way only.
\set topic transform_ltree
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE EXTENSION ltree;
CREATE EXTENSION ltree_plcpy;
CREATE FUNCTION show(path ltree, many ltree[] DEFAULT NULL) RETURNS text
LANGUAGE plcpy TRANSFORM FOR TYPE ltree AS $$ return repr((path, many)) $$;
SELECT show('top.middle.a_much_longer_label'), show(''), show(NULL, '{a.b,c}');

CREATE FUNCTION make(code text) RETURNS ltree LANGUAGE plcpy TRANSFORM FOR TYPE ltree AS $$
return eval(code)
$$;
SELECT make('"a.b"');
SELECT left(outcome($$SELECT make('["a", "b"]')$$), 5);

-- A function that does not ask for it still gets text.
SELECT received('ltree', 'a.b');

\i :tests/sql/include/finish.psql
