-- The object that a query returns.
\set topic results
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

SELECT prompt($$
r = plpy.execute("SELECT n, n::varchar(3) AS s FROM generate_series(1, 4) AS n")
type(r), len(r), r.nrows(), r.status(), bool(r)
r.colnames(), r.coltypes(), r.coltypmods()
r[0], r[-1], r[1]["s"]
r[1:3], r[::-3], r[9:]
r[4]  # any wording
r["n"]  # any wording
[row["n"] for row in r], [row["n"] for row in reversed(r)]
{"n": 2, "s": "2"} in r, r == list(r), isinstance(r, list)
str(r)
$$);

-- Its rows can be changed as a list's can, while nrows() stays as it was.
SELECT prompt($$
r = plpy.execute("SELECT generate_series(1, 4) AS n")
r[0]["extra"] = True
r[0] is r[0], r[1]
r[1] = "anything"
r
r[:2] = [None]
list(r), len(r), r.nrows()
r[5] = 1  # any wording
r.append(1)  # any wording
r.label = 1  # any wording
$$);

-- A query with no rows still has columns. A command has none.
SELECT prompt($$
r = plpy.execute("SELECT 1.0::numeric(3, 1) AS n WHERE false")
bool(r), r.colnames(), r.coltypes(), r.coltypmods()
plpy.execute("SELECT 1 AS a, 2 AS a").colnames(), plpy.execute("SELECT").colnames()
plpy.execute("CREATE TABLE t (n int)").colnames()
r = plpy.execute("INSERT INTO t VALUES (1), (2)")
len(r), r.nrows(), bool(r), list(r)
r.coltypes()
r.coltypmods()
$$);

-- It can be returned as a set or an array, and kept after its table has gone.
CREATE FUNCTION as_set() RETURNS SETOF t LANGUAGE plcpy AS $$
return plpy.execute("SELECT n * 10 AS n, 'ignored' AS other FROM t")
$$;
SELECT * FROM as_set();
SELECT returned('t[]', 'plpy.execute("TABLE t")');
SELECT returned('t', 'plpy.execute("TABLE t")[1]');
DO LANGUAGE plcpy $$ GD["kept"] = plpy.execute("SELECT t, n FROM t") $$;
DROP FUNCTION as_set;
DROP TABLE t;
SELECT prompt('kept.colnames(), kept[:]');

-- The rows of a large result are independent, ordinary dicts, whatever their columns are named.
SELECT prompt($$
rows = plpy.execute('SELECT n, -n AS "a b", NULL AS "é" FROM generate_series(1, 3000) n')
rows[2000]["new"] = rows[2000].pop("n")
rows[2001].clear()
rows[2002].update(dict.fromkeys(range(3)))
rows[2000:2004]
{type(row) for row in rows}
plpy.execute("SELECT n AS __class__, n AS __dict__ FROM generate_series(1, 3000) n")[-1]
$$);

\i :tests/sql/include/finish.psql
