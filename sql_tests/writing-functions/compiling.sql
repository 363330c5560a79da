-- How the text of a function is compiled.
\set topic compiling
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE FUNCTION run(body text) RETURNS text LANGUAGE sql AS $$
SELECT outcome(
    format('CREATE FUNCTION probe(x text) RETURNS text LANGUAGE plcpy AS %L', body),
    'SELECT probe('' x '')')
$$;

-- Layouts that mean the same.
SELECT layout, run(body) FROM (VALUES
    ('one line', ' return 1 '),
    ('flush left', E'\nif x:\n    return 1\n'),
    ('indented', E'\n    if x:\n        return 1\n  '),
    ('tabs', E'\n\tif x:\n\t\treturn 1\n'),
    ('CRLF', E'\r\n  if x:\r\n\r\n    return 1\r\n'),
    ('CR', E'\r  if x:\r    return 1\r'),
    ('comments at any indentation', E'\n# a\n    y = 1\n  # b\n        # c\n    return y'),
    ('continuations', E'\n    return (0 +\n0) + \\\n1'),
    ('form feed', E'\ny = 1\n\f\nreturn y'),
    ('byte-order mark', U&'\FEFF' || E'y = 1\nreturn y'),
    ('byte-order mark, indented', U&'\FEFF' || E'\n  y = 1\n  return y'),
    ('coding line', E'# -*- coding: latin-1 -*-\nreturn len("é")'),
    ('code on the first line', E' y = 1\nreturn y'),
    ('code on the first line, the rest indented', E' y = 1\n    return y'),
    ('a block on the first line', E' if x:\n    return 1')) AS v (layout, body);

-- Nothing to run.
SELECT run(''), run(E' \n '), run(E'\n# only\n# comments\n'), run('"a docstring"');

-- A string that spans lines is exact, however the body is indented.
SELECT run(E'return repr("""a\nb\n  c""")');
SELECT run(E'\n    return repr("""a\nb\n    c\n""")');
SELECT run(E'\r\n  return repr(f"""{x}\r\n  b""")');
SELECT run(E'\n  return repr("a\\\n  b")');

-- An argument may be assigned to, and the rest of its globals do not notice.
SELECT run(E'x = x.strip()\nreturn repr((x, args, globals()["x"], eval("x", globals())))');
SELECT run(E'x += "!"\nreturn x'), run(E'for x in x.split():\n  pass\nreturn x');
SELECT run(E'if not x:\n  x = "default"\nreturn repr((lambda: x)())');
SELECT run(E'x = 5\ndef inner():\n  global x\n  return x\nreturn repr((x, inner()))');
CREATE FUNCTION countdown(n int) RETURNS SETOF int LANGUAGE plcpy AS $$
while n:
    yield n
    n -= 1
$$;
SELECT countdown(1), countdown(2);

-- A syntax error stops CREATE FUNCTION and shows its line.
CREATE FUNCTION broken() RETURNS int LANGUAGE plcpy AS $$
    a = 1
    b = a a
    return b
$$;
\echo :LAST_ERROR_SQLSTATE
DO LANGUAGE plcpy $$ a a $$;

-- So does what is wrong only inside a function, and bad indentation.
SELECT run('break'), run('from os import *'), run('nonlocal x');
SELECT run(E'\n    a = 1\n  b = 2'), run(E'\na = 1\n  b = 2'), run(E'\n  a = 1\nb = 2');

-- The check runs no code, and can be put off until the first call.
CREATE FUNCTION unrun() RETURNS int LANGUAGE plcpy AS $$
import no_such_module
plpy.error("never")
$$;
SET check_function_bodies = off;
CREATE FUNCTION broken() RETURNS int LANGUAGE plcpy AS $$ a a $$;
RESET check_function_bodies;
SELECT outcome('SELECT broken()');
SELECT outcome('SELECT broken()');
CREATE OR REPLACE FUNCTION broken() RETURNS int LANGUAGE plcpy AS $$ return 1 $$;
SELECT broken();

\i :tests/sql/include/finish.psql
