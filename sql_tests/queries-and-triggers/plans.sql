-- plpy.prepare and its plans.
\set topic plans
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE TABLE book (id int, title text);
CREATE DOMAIN year AS int NOT NULL CHECK (VALUE > 1400);
SELECT prompt($$
add = plpy.prepare("INSERT INTO book VALUES ($1, $2)", ["int", "text"])
type(add), add.status()
plpy.execute(add, [1, "Emma"])
add.execute((2, None))
add.execute(["3", 1984])
add.execute(range(4, 6))
every = plpy.prepare("SELECT title FROM book ORDER BY id")
plpy.execute(every)
every.execute([], 1)
plpy.execute(every, (), 2)
plpy.prepare("SELECT 1 AS n", []).execute()
plpy.prepare("SELECT $1 AS n", ("int", "text")).execute([1, "unused"])
plpy.prepare("DELETE FROM book WHERE id > $1; SELECT count(*) FROM book", ["int"]).execute([2])
$$);

-- Parameters are converted as results are, for any way to write a type's name.
SELECT prompt($$
def through(type, value):
    return plpy.prepare("SELECT $1 AS v", [type]).execute([value])[0]["v"]
through("boolean", "f"), through("bytea", b"\0"), through("double precision", 0.1)
through("int[]", [[1], [None]]), through("pg_catalog.text ARRAY", "ab")
through("book", {"id": 1, "title": "a"}), through("plans.book[]", [(1, "a")])
through("timestamp(0) with time zone", "2024-01-01 00:00:00.6+00")
through("numeric(4, 1)", 1.25), through("char(3)", "a"), through("varchar(2)[]", ["a  "])
through("varchar(2)", "abc")
through("int", "x")
through("int", 2**31)
through("int[]", 5)
through("book", (1,))
through("year", 1999)
through("year", 999)
through("year", None)
through("record", (1, 2))
$$);

-- Mistakes.
SELECT prompt($$
plpy.prepare("SELEC")
plpy.prepare("SELECT $1", ["no_such_type"])
plpy.prepare("SELECT $1", ["not a type!"])
plpy.prepare("SELECT $2", ["int"])
plpy.prepare("SELECT $1", [int])
plpy.prepare("SELECT $1", 5)
plpy.prepare("SELECT $1", None)
plpy.prepare(5)  # any wording
one, two = plpy.prepare("SELECT $1", ["int"]), plpy.prepare("SELECT $1, $2", ["int", "int"])
one.execute()
one.execute([1, 2])
two.execute([1])
plpy.execute(two, "12")
plpy.execute(one, 1)
plpy.execute(one, None)
plpy.execute(one, {"a": 1})
plpy.execute(one, [1], "all")
one.execute([1], "all")  # any wording
plpy.prepare("COMMIT").execute()
one.execute([7])
$$);

-- A plan outlives its transaction and its function, and can be run from inside itself.
CREATE FUNCTION nested(s text) RETURNS text LANGUAGE plcpy AS $$
return "-".join(GD["plan"].execute([s[1:]])[0].values()) if s[1:] else "end"
$$;
BEGIN;
DO LANGUAGE plcpy $$
GD["plan"] = plpy.prepare("SELECT $1 AS a, nested($1) AS b, $1 AS c", ["text"])
$$;
ROLLBACK;
SELECT nested('abc');

-- It follows search_path, and reports a table that has gone.
DO LANGUAGE plcpy $$ GD["count"] = plpy.prepare("SELECT count(*) FROM book") $$;
SELECT prompt($$
count.execute()[0]
plpy.execute("CREATE TEMP TABLE book ()").status()
count.execute()[0]
plpy.execute("DROP TABLE pg_temp.book, plans.book").status()
count.execute()
$$);

\i :tests/sql/include/finish.psql
