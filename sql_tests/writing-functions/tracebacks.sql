-- Tracebacks through generators, libraries and chained exceptions.
\set topic tracebacks
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

-- A generator's exception is reported as any other, in a select list and in FROM.
CREATE FUNCTION gives_up() RETURNS SETOF int LANGUAGE plcpy AS $$
yield 1
raise ValueError("after one row")
$$;
SELECT gives_up();
SELECT * FROM gives_up();
CREATE FUNCTION objects() RETURNS SETOF int LANGUAGE plcpy AS $$
yield 1
plpy.error("with fields", sqlstate="AB123", hint="A hint.")
$$;
SELECT objects();
\echo :LAST_ERROR_SQLSTATE
CREATE FUNCTION divides() RETURNS SETOF int LANGUAGE plcpy AS $$
yield plpy.execute("SELECT 1 / 0")
$$;
SELECT outcome('SELECT * FROM divides()');

-- The function starts afresh afterwards.
SELECT gives_up() LIMIT 1;

-- A frame in other code has that code's file name.
DO LANGUAGE plcpy $$
library = {}
exec(compile("def work():\n    raise KeyError(1)", "/nowhere/library.py", "exec"), library)
library["work"]()
$$;

-- A frame in another function has that function's name and text.
CREATE FUNCTION lender() RETURNS void LANGUAGE plcpy AS $$
def lent():
    raise KeyError(2)
GD["lent"] = lent
$$;
SELECT lender();
DO LANGUAGE plcpy $$ GD["lent"]() $$;

-- The cause is shown.
DO LANGUAGE plcpy $$
try:
    raise KeyError("the cause")
except KeyError as error:
    raise ValueError("the effect") from error
$$;
DO LANGUAGE plcpy $$
try:
    raise KeyError("hidden")
except KeyError:
    raise ValueError("alone") from None
$$;

-- Causes that form a ring, and an exception that cannot say what it is.
DO LANGUAGE plcpy $$
first, second = KeyError("first"), KeyError("second")
first.__cause__, second.__cause__ = second, first
raise first
$$;
DO LANGUAGE plcpy $$
class Mute(Exception):
    def __str__(self):
        raise OSError
raise Mute
$$;

\i :tests/sql/include/finish.psql
