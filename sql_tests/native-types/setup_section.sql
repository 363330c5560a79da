-- The code above "# plcpy: body".
\set topic setup_section
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

-- It runs once, at the first call and not at CREATE FUNCTION, as the code of a module does.
CREATE FUNCTION counter(step int) RETURNS text LANGUAGE plcpy AS $$
from math import *
plpy.notice("setup")
total = 0
def describe():
    return f"{total} {floor(pi)}"
# plcpy: body
global total
total += step
return describe()
$$;
SELECT counter(n) FROM generate_series(1, 3) n;
SELECT counter(10);

-- It runs again after the function changes, and not after another does.
CREATE FUNCTION other() RETURNS int LANGUAGE plcpy AS 'return 1';
SELECT other(), counter(10);
CREATE OR REPLACE FUNCTION counter(step int) RETURNS text LANGUAGE plcpy AS $$
plpy.notice("new setup")
# plcpy: body
return step
$$;
SELECT counter(1), counter(2);

-- If it fails, the next call tries again.
CREATE TABLE factors (factor int);
CREATE FUNCTION scaled(x int) RETURNS int LANGUAGE plcpy AS $$
    rows = plpy.execute("SELECT factor FROM factors")
    if not rows:
        raise ValueError("no factor yet")
    FACTOR = rows[0]["factor"]
    # plcpy: body
    if x < 0:
        raise ValueError("negative")
    return x * FACTOR
$$;
\set SHOW_CONTEXT errors
SELECT scaled(2);
INSERT INTO factors VALUES (7);
SELECT scaled(2);
DELETE FROM factors;
-- A failure of the body does not undo it, and lines count from the top of the source.
SELECT scaled(-1);
SELECT scaled(3);
\set SHOW_CONTEXT never

-- It comes before the first call's arguments are converted, and cannot see them.
CREATE FUNCTION early(x numeric) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.numeric import FloatLoader
plpy.adapters.register_loader("numeric", FloatLoader)
seen = "x" in globals()
# plcpy: body
return f"{x!r} {seen}"
$$;
SELECT early(1.50);

-- A generator's setup is not repeated for each set.
CREATE FUNCTION letters(n int) RETURNS SETOF text LANGUAGE plcpy AS $$
plpy.notice("setup")
LETTERS = "abc"
# plcpy: body
yield from LETTERS[:n]
$$;
SELECT n, letters(n) FROM generate_series(1, 2) n;

-- A trigger function has a run, and an SD, for each table.
CREATE TABLE one (n int);
CREATE TABLE two (n int);
CREATE FUNCTION number_rows() RETURNS trigger LANGUAGE plcpy AS $$
plpy.notice("setup")
SD["rows"] = 0
# plcpy: body
SD["rows"] += 1
TD["new"]["n"] = SD["rows"]
return "MODIFY"
$$;
CREATE TRIGGER numbered BEFORE INSERT ON one FOR EACH ROW EXECUTE FUNCTION number_rows();
CREATE TRIGGER numbered BEFORE INSERT ON two FOR EACH ROW EXECUTE FUNCTION number_rows();
INSERT INTO one VALUES (0), (0) RETURNING n;
INSERT INTO two VALUES (0) RETURNING n;
INSERT INTO one VALUES (0) RETURNING n;

-- A setup section cannot call its own function, nor return.
CREATE FUNCTION eager() RETURNS int LANGUAGE plcpy AS $$
plpy.execute("SELECT eager()")
# plcpy: body
return 1
$$;
SELECT eager();
\set VERBOSITY sqlstate
CREATE FUNCTION hasty() RETURNS int LANGUAGE plcpy AS $$
return 1
# plcpy: body
return 2
$$;
\set VERBOSITY default

DO LANGUAGE plcpy $$
word = "setup"
# plcpy: body
plpy.notice(word)
$$;

-- A section that can never reach its end compiles, and the call says why it failed.
SELECT replace(setup, E'\n', ' '), outcome(
    format('CREATE FUNCTION doomed(x int) RETURNS int LANGUAGE plcpy AS %L',
           setup || E'\n# plcpy: body\nx += 1\nreturn x'),
    'SELECT doomed(1)')
FROM unnest(ARRAY[
    'raise plpy.spiexceptions.NoDataFound("no model")', 'assert False', 'import sys; sys.exit(3)',
    E'while True:\n    1 / 0', E'try: import no_such\nfinally: raise KeyError',
    E'def helper(): return x\nif helper: raise OSError\nelse: raise KeyError']) setup;
SELECT outcome(E'DO LANGUAGE plcpy $$raise KeyError\n# plcpy: body\npass$$', 'SELECT 1');

\i :tests/sql/include/finish.psql
