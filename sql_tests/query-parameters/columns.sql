-- plpy.columns.
\set topic columns
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE TABLE readings (id int, value numeric, day date, tags text[]);
INSERT INTO readings VALUES (1, 1.5, '2024-02-01', '{a}'), (2, NULL, NULL, '{}');

DO LANGUAGE plcpy $$
plpy.notice(plpy.columns("SELECT * FROM readings ORDER BY id"))
plpy.notice(plpy.columns("SELECT id, $2 AS note FROM readings WHERE id > $1", [1, "x"]))
plpy.notice(plpy.columns("SELECT id, day FROM readings WHERE false"))
plpy.notice(plpy.columns("SELECT FROM readings"))
plpy.notice(plpy.columns("UPDATE readings SET id = id + 10 RETURNING id"))
plpy.notice(plpy.columns("SHOW DateStyle"))
plpy.notice(sum(plpy.columns("SELECT generate_series(1, $1) AS n", (100000,))["n"]))
$$;
DO LANGUAGE plcpy $$ plpy.columns("DELETE FROM readings") $$;

-- Two columns of one name are refused, with or without rows, and the statement is undone.
SELECT prompt($$
plpy.columns("SELECT 1 AS same, 2 AS other, 3 AS same")
plpy.columns("SELECT 1, 2 WHERE false")
plpy.columns("SELECT 1; SELECT * FROM readings a, readings b")
plpy.columns("INSERT INTO readings (id) VALUES (99) RETURNING id, id")
plpy.columns("SELECT count(*) AS n, 1 AS \"N\" FROM readings WHERE id = 99")
$$);

DO LANGUAGE plcpy $$
# plcpy: native
from plcpy.types.numeric import FloatLoader
plpy.adapters.register_loader("numeric", FloatLoader)
plpy.notice(plpy.columns("SELECT value, day FROM readings ORDER BY id"))
try:
    plpy.columns("SELECT 1 / (3 - n) FROM generate_series(1, 5) n")
except plpy.spiexceptions.DivisionByZero as error:
    plpy.notice(error)
$$;

\i :tests/sql/include/finish.psql
