-- plpy.subtransaction.
\set topic subtransactions
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TABLE step (name text UNIQUE);
DO LANGUAGE plcpy $$
GD["add"] = lambda name: plpy.execute(f"INSERT INTO step VALUES ('{name}')") or None
GD["take"] = lambda: [row["name"] for row in plpy.execute("DELETE FROM step RETURNING name")]
$$;

-- Any exception that leaves the block undoes it, and goes on its way.
SELECT prompt($$
with plpy.subtransaction(): add("a"); add("b")
take()
with plpy.subtransaction(): add("a"); add("a")
take()
with plpy.subtransaction(): add("a"); raise KeyError("mine")
take()
with plpy.subtransaction() as s: pass
type(s)
$$);

-- They nest, and an error that is caught inside a block does not undo it.
SELECT prompt($$
with plpy.subtransaction():
    add("outer")
    try:
        with plpy.subtransaction():
            add("inner")
            add("outer")
    except plpy.SPIError:
        add("handler")
take()
with plpy.subtransaction():
    with plpy.subtransaction():
        add("inner")
    raise KeyError("outer fails")
take()
$$);

-- Driven by hand.
SELECT prompt($$
s = plpy.subtransaction()
s.exit(None, None, None)
s.enter() is s
s.enter()
add("kept")
s.exit(None, None, None)
s.exit(None, None, None)
s.__enter__()
s = plpy.subtransaction().__enter__()
add("undone")
s.exit()  # any wording
s.__exit__(ValueError, None, None)
take()
plpy.subtransaction(1)  # any wording
$$);

-- One that is left open is rolled back with a warning, whether the function returns or fails.
CREATE FUNCTION forgets(fail boolean) RETURNS text LANGUAGE plcpy AS $$
GD["add"]("before")
plpy.subtransaction().enter()
GD["add"]("first")
plpy.subtransaction().enter()
GD["add"]("second")
if fail:
    raise KeyError("left open")
return "returned"
$$;
SELECT forgets(false);
DELETE FROM step RETURNING name;
SELECT forgets(true);
SELECT count(*) FROM step;

-- A function that is called inside a block ends only its own.
SELECT prompt($$
with plpy.subtransaction():
    add("caller")
    plpy.execute("SELECT forgets(false)")
take()
$$);

-- A generator may use one between its rows.
CREATE FUNCTION yields_inside() RETURNS SETOF int LANGUAGE plcpy AS $$
for n in (1, 2):
    with plpy.subtransaction():
        GD["add"](n)
    yield n
$$;
SELECT yields_inside();
DELETE FROM step RETURNING name;

-- Settings and DDL are undone too.
SELECT prompt($$
with plpy.subtransaction():
    plpy.execute("SET TimeZone = 'Asia/Tokyo'; CREATE TABLE brief ()")
    raise KeyError
plpy.execute("SELECT current_setting('TimeZone') AS zone, to_regclass('brief')")[0]
$$);

\i :tests/sql/include/finish.psql
