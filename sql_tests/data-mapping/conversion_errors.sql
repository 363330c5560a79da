-- Objects that misbehave while they are converted fail their own call.
\set topic conversion_errors
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

DO LANGUAGE plcpy $$
def failing(method, base=object, **others):
    def fail(self, *arguments):
        raise OSError(f"from {method}")
    return type("Failing", (base,), {method: fail, **others})()
GD.update(failing=failing, two=lambda self: 2, one=lambda self, key: 1)
$$;
CREATE TYPE pair AS (a int, b int);
-- Whether the call failed with the object's own exception, and whether the next call works.
CREATE FUNCTION blamed(type text, expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE format('CREATE FUNCTION probe() RETURNS %s LANGUAGE plcpy AS %L', type,
                   'return eval(' || quote_literal(expression) || ', {**GD})');
    PERFORM probe();
    RETURN 'no error';
EXCEPTION WHEN external_routine_exception THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN substring(SQLERRM || detail FROM 'OSError: from \w+') || ', then ' || prompt('1 + 1');
END
$$;
SELECT type, blamed(type, expression) FROM (VALUES
    ('boolean', 'failing("__bool__")'),
    ('boolean', 'failing("__len__")'),
    ('boolean[]', '[failing("__bool__")]'),
    ('text', 'failing("__str__")'),
    ('int', 'failing("__str__", int)'),
    ('float8', 'failing("__repr__", float)'),
    ('bytea', 'failing("__bytes__")'),
    ('int[]', 'failing("__len__", __getitem__=one)'),
    ('int[]', 'failing("__getitem__", __len__=two)'),
    ('pair', 'failing("__len__", __getitem__=one)'),
    ('pair', 'failing("__getitem__", __len__=two)'),
    ('pair', 'failing("__missing__", dict)'),
    ('pair', 'failing("__getattr__")'),
    ('SETOF int', 'failing("__iter__")'),
    ('SETOF int', 'failing("__next__", __iter__=lambda self: self)')) AS v (type, expression);

-- The same in a plan's parameters, where the function may catch it.
SELECT prompt($$
plan = plpy.prepare("SELECT $1 AS b, $2 AS t", ["boolean", "text"])
def mentions_cause(run, *parameters):
    try:
        run(parameters)
    except Exception as error:
        return "from __" in f"{error} {getattr(error, 'spidata', '')}"
mentions_cause(plan.execute, failing("__bool__"), "")
mentions_cause(plan.execute, True, failing("__str__"))
mentions_cause(plan.cursor, True, failing("__str__"))
plan.execute([True, "fine"])[0]
$$);

-- A sequence has as many items as its length says, even if it would give more.
DO LANGUAGE plcpy $$
class Endless:
    def __init__(self, item): self.item = item
    def __len__(self): return 2
    def __getitem__(self, index): return self.item
GD["Endless"] = Endless
$$;
SELECT returned(type, 'Endless(7)') FROM unnest('{int[],int2vector,pair}'::text[]) AS type;
SELECT prompt($$
plan = plpy.prepare("SELECT $1 + $2 AS n", Endless("int"))
plan.execute(Endless(7))[0]
plpy.executemany(plan, [Endless(7)])
$$);

-- Text cannot hold NUL, and is never cut short at one.
SELECT type, substring(returned(type, expression) FROM '.* -> .....') FROM (VALUES
    ('text', '"a\0b"'), ('varchar', '"\0"'), ('text', '"é\0"'), ('int', '"1\0"'),
    ('text[]', '["a\0"]'), ('pair', '("1\0", 2)'), ('pair', '"(1,2)\0"'),
    ('json', '"1\0"')) AS v (type, expression);
SELECT prompt($$
plpy.prepare("SELECT $1", ["text"]).execute(["a\0b"])  # any wording
$$);

\i :tests/sql/include/finish.psql
