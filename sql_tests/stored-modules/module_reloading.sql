-- A change to a stored module reloads whatever imported it, and nothing else.
\set topic module_reloading
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

-- Each of these modules and setup sections says when it runs.
CREATE PROCEDURE store(name text, source text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION plcpy_modules.%I() RETURNS plcpy.module '
                   'LANGUAGE plcpy AS %L', name, E'plpy.notice("module " + __name__)\n' || source);
END
$$;
CREATE PROCEDURE define(name text, setup text, result text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE FUNCTION %I() RETURNS text LANGUAGE plcpy AS %L', name,
                   format(E'plpy.notice("setup %s")\n%s\n# plcpy: body\nreturn %s',
                          name, setup, result));
END
$$;

CALL store('base', 'N = 1');
CALL store('middle', 'from base import N');
CALL store('apart', 'N = 0');
CALL define('direct', 'import base', 'base.N');
CALL define('copied', 'from base import N', 'N');
CALL define('indirect', 'from middle import N', 'N');
CALL define('dynamic', 'import importlib; N = importlib.import_module("base").N', 'N');
CALL define('unrelated', 'import apart', 'apart.N');
CREATE FUNCTION in_body() RETURNS text LANGUAGE plcpy AS $$
import middle
SD["calls"] = SD.get("calls", 0) + 1
return f"{middle.N} in call {SD['calls']}"
$$;
PREPARE everything AS SELECT direct(), copied(), indirect(), dynamic(), unrelated(), in_body();
EXECUTE everything;
CALL store('base', 'N = 2');
EXECUTE everything;
CALL store('middle', 'from base import N; N *= 10');
EXECUTE everything;

-- These leave every source as it was.
CALL store('base', 'N = 2');
CALL store('unused', '');
ALTER FUNCTION plcpy_modules.base COST 1;
CREATE TABLE other (n int);
EXECUTE everything;

-- A change shows at once in its own transaction, and is forgotten with it.
BEGIN;
CALL store('base', 'N = 3');
SELECT copied();
SAVEPOINT third;
CALL store('base', 'N = 4');
SELECT copied();
ROLLBACK TO third;
SELECT copied();
ROLLBACK;
SELECT copied();

-- Dropping, renaming, creating and a failure to import are changes too.
CALL define('optional', E'try: from extra import N\nexcept ImportError: N = None', 'N');
SELECT optional();
BEGIN;
CALL store('extra', 'N = 5');
SELECT optional();
ROLLBACK;
SELECT optional();
ALTER FUNCTION plcpy_modules.base RENAME TO extra;
SELECT optional(), outcome('SELECT direct()');
BEGIN;
DROP FUNCTION plcpy_modules.extra;
SELECT optional();
ROLLBACK;
SELECT optional();
CALL store('base', 'N = 1 / 0');
SELECT outcome('SELECT indirect()');
CALL store('base', 'N = 6');
SELECT indirect();

-- A change inside a function reaches the next call, within the same statement.
CREATE FUNCTION edits() RETURNS text LANGUAGE plcpy AS $$
import base
plpy.execute("CALL store('base', 'N = 7')")
return base.N, plpy.execute("SELECT direct()")[0]["direct"], base.N
$$;
SELECT edits();

-- A submodule goes with its package, but neither the package nor a sibling goes with it.
CALL store('kit', '');
CALL store('kit.left', 'N = 1');
CALL store('kit.right', 'N = 1');
CALL store('kit.user', 'from .left import N');
CALL define('via_user', 'from kit.user import N', 'N');
CALL define('via_right', 'from kit import right', 'right.N');
CALL define('via_left', 'from kit import left', 'left.N');
PREPARE kit AS SELECT via_user(), via_right(), via_left();
EXECUTE kit;
CALL store('kit.left', 'N = 2');
EXECUTE kit;
CALL store('kit', 'pass');
EXECUTE kit;

-- Modules that import each other.
CALL store('ping', 'import pong; N = 1');
CALL store('pong', 'import ping');
CALL define('circular', 'import pong', 'pong.ping.N');
SELECT circular();
CALL store('ping', 'import pong; N = 2');
SELECT circular();

-- To be handed an object of a module's is not to import it.
CALL store('plugin', E'import apart\ndef hook(): pass\napart.hook = hook');
SELECT plcpy_modules.plugin();
CALL store('plugin', '');
SELECT unrelated();

-- A trigger's setup section, and a set that finishes with the code that began it.
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plcpy AS $$
from base import N
# plcpy: body
TD["new"]["n"] = N
return "MODIFY"
$$;
CREATE TRIGGER stamp BEFORE INSERT ON other FOR EACH ROW EXECUTE FUNCTION stamp();
CREATE FUNCTION twice() RETURNS SETOF int LANGUAGE plcpy AS $$
import base
# plcpy: body
yield base.N
yield base.N
$$;
INSERT INTO other VALUES (0) RETURNING n;
BEGIN;
DECLARE begun CURSOR FOR SELECT twice();
FETCH begun;
CALL store('base', 'N = 8');
INSERT INTO other VALUES (0) RETURNING n;
FETCH begun;
COMMIT;
SELECT twice();

-- However a change is rolled back, the rest of the call imports the old version.
SET client_min_messages = warning;
CREATE PROCEDURE undo(INOUT seen int[]) LANGUAGE plcpy AS $$
import contextlib
from plcpy import dbapi
CHANGE = "CALL store('base', 'N = 9'); SELECT plcpy_modules.base()"
def in_block():
    with contextlib.suppress(KeyError), plpy.subtransaction():
        plpy.execute(CHANGE)
        raise KeyError
def in_query():
    with contextlib.suppress(plpy.SPIError):
        plpy.execute(CHANGE + "; SELECT 1 / 0")
def in_connection():
    dbapi.connect().execute(CHANGE).connection.rollback()
def in_transaction():
    plpy.execute(CHANGE)
    plpy.rollback()
return [[way() or __import__("base").N for way in (in_block, in_query, in_connection, in_transaction)]]
$$;
CALL undo(NULL);
RESET client_min_messages;

DEALLOCATE everything;
DEALLOCATE kit;
DROP FUNCTION plcpy_modules.base, plcpy_modules.middle, plcpy_modules.apart, plcpy_modules.unused,
    plcpy_modules.extra, plcpy_modules.kit, plcpy_modules."kit.left", plcpy_modules."kit.right",
    plcpy_modules."kit.user", plcpy_modules.ping, plcpy_modules.pong, plcpy_modules.plugin;
\i :tests/sql/include/finish.psql
