-- A Python exception becomes an ERROR with a traceback.
\set topic errors
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

-- The classes of the server's conditions are there before any error is.
SELECT prompt('"UniqueViolation" in vars(plpy.spiexceptions)');

CREATE FUNCTION fail(n int) RETURNS int LANGUAGE plcpy AS $$
def inner():
    raise ValueError(f"no good: {n}")

def outer():
    return inner()

return outer()
$$;
SELECT fail(1);
\echo :LAST_ERROR_SQLSTATE
CREATE PROCEDURE fail_too() LANGUAGE plcpy AS $$
    # An indented body, with a comment.
    total = sum([1,
                 2])
    raise RuntimeError(total)
$$;
CALL fail_too();
DO LANGUAGE plcpy $$ raise KeyError("on the first line") $$;
DO LANGUAGE plcpy $$
(lambda: plpy.error("from a lambda"))()
$$;

-- How the exception is named and worded.
DO LANGUAGE plcpy $$ raise ValueError $$;
DO LANGUAGE plcpy $$ raise ValueError("a", 2) $$;
DO LANGUAGE plcpy $$ raise ValueError("100%s of 🐘\nand a second line") $$;
DO LANGUAGE plcpy $$
class Homemade(Exception):
    def __str__(self):
        return "its own words"
raise Homemade
$$;
DO LANGUAGE plcpy $$ raise __import__("decimal").DecimalException("from a module") $$;
DO LANGUAGE plcpy $$ raise BaseException("not an Exception") $$;

-- An error that passes through SQL and Python several times.
CREATE FUNCTION relay(depth int) RETURNS int LANGUAGE plcpy AS $$
plpy.execute(f"SELECT relay({depth - 1})" if depth else "SELECT fail(0)")
$$;
SELECT relay(1);
DO $$
DECLARE
    context text;
BEGIN
    PERFORM fail(2);
EXCEPTION WHEN external_routine_exception THEN
    GET STACKED DIAGNOSTICS context = PG_EXCEPTION_CONTEXT;
    RAISE NOTICE E'%\n%', SQLERRM, context;
END
$$;

-- A failed query keeps its SQLSTATE and fields when it is not caught.
CREATE TABLE account (id int PRIMARY KEY, balance int NOT NULL CHECK (balance >= 0));
INSERT INTO account VALUES (1, 0);
CREATE FUNCTION run(query text) RETURNS void LANGUAGE plcpy AS $$ plpy.execute(query) $$;
SELECT run('INSERT INTO account VALUES (1, 0)');
\echo :LAST_ERROR_SQLSTATE
SELECT run('SELECT missing FROM account');
SELECT run('SELEC 1');
SELECT run($$DO 'BEGIN RAISE ''made up'' USING ERRCODE = ''AB123'', HINT = ''a hint''; END'$$);
\echo :LAST_ERROR_SQLSTATE

-- When it is caught, it has a class and a SQLSTATE, and the function goes on.
SELECT prompt($$
def caught(query):
    try:
        plpy.execute(query)
    except plpy.SPIError as error:
        return error
error = caught("INSERT INTO account VALUES (2, 0), (3, -1)")
type(error), error.sqlstate, error.args
error.spidata
plpy.execute("SELECT count(*) FROM account")[0]
caught("UPDATE account SET balance = NULL").spidata[5:]
caught("SELECT missing").spidata[1:5]
error = caught("DO 'BEGIN RAISE SQLSTATE ''AB123''; END'")
type(error), error.sqlstate
caught("SELECT fail(3)")
$$);
DO LANGUAGE plcpy $$
from plpy import spiexceptions
try:
    plpy.execute("SELECT 1 / 0")
except spiexceptions.UniqueViolation:
    plpy.notice("the wrong class")
except spiexceptions.DivisionByZero:
    plpy.execute("INSERT INTO account VALUES (9, 9)")
    raise
$$;
SELECT count(*) FROM account;

-- The classes.
SELECT prompt($$
plpy.Error, plpy.Fatal, plpy.SPIError
plpy.Error.__bases__, plpy.Fatal.__bases__, plpy.SPIError.__bases__
known = plpy.spiexceptions
known.__name__, known.UniqueViolation, known.UniqueViolation.__bases__
[c.sqlstate for c in (known.DataException, known.FdwError, known.RaiseException)]
known.LockNotAvailable.sqlstate, known.StringDataRightTruncation.sqlstate
known.NullValueNotAllowed.sqlstate, hasattr(known, "SuccessfulCompletion")
len([name for name in dir(known) if name[0].isupper()]) > 230
$$);

-- Python may raise them too.
DO LANGUAGE plcpy $$ raise plpy.Error("plain") $$;
\echo :LAST_ERROR_SQLSTATE
DO LANGUAGE plcpy $$ raise plpy.spiexceptions.DivisionByZero("by hand") $$;
\echo :LAST_ERROR_SQLSTATE
DO LANGUAGE plcpy $$
error = plpy.SPIError("with a code")
error.sqlstate = "AB123"
raise error
$$;
\echo :LAST_ERROR_SQLSTATE
DO LANGUAGE plcpy $$
error = plpy.SPIError("with a bad code")
error.sqlstate = "nonsense"
raise error
$$;
\echo :LAST_ERROR_SQLSTATE
DO LANGUAGE plcpy $$
class Overdrawn(plpy.Error):
    sqlstate, detail, hint = "AB124", "A detail.", "A hint."
raise Overdrawn("from a subclass")
$$;
\echo :LAST_ERROR_SQLSTATE

-- Types that a function cannot have.
CREATE FUNCTION takes_cstring(cstring) RETURNS int LANGUAGE plcpy AS 'pass';
CREATE FUNCTION gives_records() RETURNS record[] LANGUAGE plcpy AS 'pass';
CREATE FUNCTION gives_handler() RETURNS language_handler LANGUAGE plcpy AS 'pass';

\i :tests/sql/include/finish.psql
