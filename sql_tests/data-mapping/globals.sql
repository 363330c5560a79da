-- What a function finds in its globals: its arguments, SD and GD.
\set topic globals
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

-- Arguments can be reached as globals, in every way that Python offers.
CREATE FUNCTION declared(x text) RETURNS text LANGUAGE plcpy AS $$
global x
x = x.strip()
return repr((x, args, globals()["x"]))
$$;
SELECT declared(' a '), declared(' b ');
CREATE FUNCTION evaluated(x int, code text) RETURNS text LANGUAGE plcpy AS $$ return eval(code) $$;
SELECT evaluated(2, 'x + 1'), evaluated(3, 'args[0]'), evaluated(4, '(lambda: x)()');
CREATE FUNCTION executed(x int) RETURNS int LANGUAGE plcpy AS $$
exec("x += 1", globals())
return x
$$;
SELECT executed(1);
CREATE FUNCTION formatted(who text) RETURNS text LANGUAGE plcpy AS $$
return "hello %(who)s" % globals()
$$;
SELECT formatted('you');
CREATE FUNCTION not_local(x int) RETURNS text LANGUAGE plcpy AS $$
y = x
return repr((locals(), vars(), dir()))
$$;
SELECT not_local(1);
CREATE FUNCTION through_frame(x int) RETURNS int LANGUAGE plcpy AS $$
import sys
return sys._getframe().f_globals["x"]
$$;
SELECT through_frame(7);
CREATE FUNCTION through_getattr(x int) RETURNS int LANGUAGE plcpy AS $$
return getattr(lambda: None, "__globals__")["x"]
$$;
SELECT through_getattr(8);
CREATE FUNCTION inner_global(x int) RETURNS int LANGUAGE plcpy AS $$
def bump():
    global x
    x += 1
bump()
bump()
return x
$$;
SELECT inner_global(1);
CREATE FUNCTION in_class(x int) RETURNS int LANGUAGE plcpy AS $$
class Holder:
    x = x + 1
return Holder.x + x
$$;
SELECT in_class(10);
CREATE FUNCTION changes_args(x int) RETURNS text LANGUAGE plcpy AS $$
args[0] = "changed"
args.append("more")
return repr((x, args))
$$;
SELECT changes_args(n) FROM generate_series(1, 2) AS n;

-- A helper that is kept between calls sees the current call's arguments.
CREATE FUNCTION kept_helper(x int) RETURNS text LANGUAGE plcpy AS $$
if "helper" not in SD:
    def helper():
        return x, args
    SD["helper"] = helper
return repr(SD["helper"]())
$$;
SELECT kept_helper(n) FROM generate_series(1, 3) AS n;
CREATE FUNCTION kept_lambda(x int) RETURNS int LANGUAGE plcpy AS $$
return SD.setdefault("f", lambda: x * 10)()
$$;
SELECT kept_lambda(n) FROM generate_series(1, 3) AS n;
CREATE FUNCTION kept_generator(x int) RETURNS int LANGUAGE plcpy AS $$
return next(SD.setdefault("g", (x for _ in range(9))))
$$;
SELECT kept_generator(n) FROM generate_series(1, 3) AS n;

-- A function that outlives the call sees the latest call's arguments.
CREATE FUNCTION lends(x int) RETURNS void LANGUAGE plcpy AS $$ GD["peek"] = lambda: x $$;
SELECT lends(1), lends(2);
SELECT returned('int', 'peek()');

-- An inner call gives the outer one its arguments back, even when it fails.
CREATE FUNCTION nests(n int) RETURNS text LANGUAGE plcpy AS $$
global n
if n == 0:
    raise ValueError
try:
    inner = plpy.execute(f"SELECT nests({n - 1}) AS t")[0]["t"]
except plpy.SPIError:
    inner = "failed"
return f"{n}{args}({inner})"
$$;
SELECT nests(3);

-- Each of two generators that run in turn has its own arguments, and keeps its changes to them.
CREATE FUNCTION countdown(n int) RETURNS SETOF text LANGUAGE plcpy AS $$
global n
while n > 0:
    yield f"{n} of {args[0]}"
    n -= 1
$$;
SELECT countdown(2), countdown(4);

-- Other globals last from call to call, and belong to one function.
CREATE FUNCTION tally() RETURNS int LANGUAGE plcpy AS $$
global calls
calls = globals().get("calls", 0) + 1
return calls
$$;
SELECT tally(), tally(), tally();
SELECT returned('boolean', '"calls" in globals()');
SELECT returned('text', '__name__', 'type(SD), type(GD), type(args), plpy.__name__');

-- A function that is compiled later starts with what has been put in __main__.
DO LANGUAGE plcpy $$ __import__("__main__").planted = "found" $$;
SELECT returned('text', 'planted');

-- SD belongs to a function and GD to the connection. Neither is rolled back.
CREATE FUNCTION counted(int) RETURNS text LANGUAGE plcpy AS $$
SD["n"] = SD.get("n", 0) + 1
GD["n"] = GD.get("n", 0) + 1
return f"SD {SD['n']}, GD {GD['n']}"
$$;
CREATE FUNCTION counted(text) RETURNS text LANGUAGE plcpy AS $$
return f"SD {SD}, GD {GD.get('n')}"
$$;
SELECT counted(0), counted(0), counted('');
BEGIN;
SELECT counted(0);
ROLLBACK;
SELECT counted(0);
DO LANGUAGE plcpy $$ GD["n"] = 100; SD["n"] = 100 $$;
DO LANGUAGE plcpy $$ plpy.notice(SD) $$;
SELECT counted(0);
\connect
SET search_path = globals;
SELECT counted(''), counted(0);

-- A module finds plpy by importing it.
SELECT prompt($$
import sys, types
helper = types.ModuleType("helper")
exec("import plpy\ndef answer(): return plpy.execute('SELECT 42 AS n')[0]['n']", vars(helper))
helper.answer()
helper.plpy is plpy is sys.modules["plpy"]
from plpy import execute, spiexceptions
execute("SELECT 1 AS n")[0], spiexceptions is plpy.spiexceptions
$$);

-- Code that runs as a result is converted still sees the arguments of its own call.
CREATE FUNCTION late_rows(n int) RETURNS SETOF text LANGUAGE plcpy AS $$
class Label:
    def __str__(self): return f"level {n}"
yield plpy.execute("SELECT late_rows(0) AS v")[0]["v"] if n else Label()
$$;
CREATE FUNCTION late_row(n int, OUT a text, OUT b text) LANGUAGE plcpy AS $$
class Label:
    def __str__(self): return f"level {n}"
class Nested:
    def __str__(self): return plpy.execute("SELECT b FROM late_row(0)")[0]["b"] if n else ""
return Nested(), Label()
$$;
CREATE FUNCTION late_batch(n int) RETURNS text LANGUAGE plcpy WINDOW AS $$
yield plpy.execute("SELECT late_batch(0) OVER () AS v")[0]["v"] + f" in {n}" if n[0] else f"level {args[0]}"
$$;
SELECT late_rows(1), late_row(1), late_batch(1) OVER ();
CREATE TABLE late (n int, label text);
CREATE FUNCTION late_trigger() RETURNS trigger LANGUAGE plcpy AS $$
class Label:
    def __str__(self): return f"level {TD['new']['n']}"
if TD["new"]["n"]:
    plpy.execute("INSERT INTO late VALUES (0)")
TD["new"]["label"] = Label()
return "MODIFY"
$$;
CREATE TRIGGER late BEFORE INSERT ON late FOR EACH ROW EXECUTE FUNCTION late_trigger();
INSERT INTO late VALUES (1);
SELECT * FROM late ORDER BY n;

\i :tests/sql/include/finish.psql
