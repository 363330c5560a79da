-- plcpy.dbapi: the module, placeholders, plain cursors and adapters.
\set topic dbapi
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/dbapi.psql

SELECT prompt($$
dbapi.apilevel, dbapi.paramstyle, dbapi.threadsafety
dbapi.Date(2020, 1, 2), dbapi.Time(3, 4, 5), dbapi.Timestamp(2020, 1, 2, 3, 4, 5)
dbapi.TimestampFromTicks(86400).timestamp()
dbapi.DateFromTicks(86400) == dbapi.TimestampFromTicks(86400).date()
dbapi.TimeFromTicks(61).second
dbapi.Binary(bytearray(b"ab"))
dbapi.Binary(3)  # any wording
connect("dbname=other")
$$);

-- Placeholders.
SELECT prompt($$
c = connect(autocommit=True)
row = lambda *query: c.execute(*query).fetchone()
row("SELECT %s, %t, %b, %s", ["hello", 10, b"\0", None])
row("SELECT %(a)s + %(a)s, %(b c)t", {"a": 2, "b c": "x", "unused": object()})
row("SELECT %s, %s", range(2))
row("SELECT 7 %% %s, '100%%'", [4])
row("SELECT 7 %% 4", ()), row("SELECT 7 %% 4", {}), row("SELECT 7 % 4"), row(b"SELECT 1")
row("SELECT %s", ["'); DROP TABLE step; -- %s $1"])
row("SELECT %s::uuid = ANY(%s)", ["0" * 32, ["0" * 32]])
row("SELECT %s::varchar(2), %s::numeric(3, 1), %s::bit(1)", ["abc", "1.26", None])
row("SELECT " + " " * 5000 + "%s", ["too long to cache"])
row("SELECT %s", [1, 2])
row("SELECT %s, %s", [1])
row("SELECT %s", {"a": 1})
row("SELECT %(a)s", [1])
row("SELECT %(a)s, %(b)s, %(c)s", {"b": 1})
row("SELECT %(a)s, %s", {"a": 1})
row("SELECT %d", [1])
row("SELECT 7 % 4", [])
row("SELECT %(a", {})
row("SELECT %s", "a")
row("SELECT %s", {1})
row(None)
row("SELECT %s, %s", [1, object()])
$$);

-- Values are native, though the function has no directive.
SELECT prompt($$
c = connect(autocommit=True)
values = c.execute("SELECT date '2020-01-02', '[{}]'::jsonb -> 0, int4range(1, 3), 1.50").fetchone()
values
c.execute("SELECT %s, %s, %s::int4range, %s", values).fetchone() == values
$$);

-- Fetching.
SELECT prompt($$
c = connect(autocommit=True)
k = c.cursor()
k.description, k.rowcount, k.rownumber, k.statusmessage, k.nextset(), k.connection is c
k.fetchone()
k.execute("SELECT generate_series(1, 8)") is k
k.rowcount, k.rownumber, k.statusmessage
k.fetchone(), k.fetchmany(), k.fetchmany(2), k.rownumber
k.arraysize = 3
k.fetchmany(), k.fetchall(), k.fetchall(), k.fetchmany(), k.fetchone()
k.scroll(-2); next(k)
k.scroll(5, "absolute"); list(k)
k.scroll(0)
k.scroll(-1, "absolute")
k.scroll(1, "sideways")
k.fetchmany(-1)
k.execute("SELECT").description, k.fetchall()
k.execute("SELECT 1 AS a, 2 AS a").fetchall()
k.execute("SELECT 1 / 0")
k.fetchall()
k.setinputsizes([1]), k.setoutputsize(1)
with k: pass
k.closed, k.close()
k.execute("SELECT 1")
k.fetchone()
$$);

-- Row counts and command tags.
SELECT prompt($$
c = connect(autocommit=True)
k = c.cursor()
status = lambda sql: (k.execute(sql).rowcount, k.statusmessage, k.description is not None)
status("CREATE TABLE pair AS SELECT 1 AS n")
status("ALTER TABLE pair ADD UNIQUE (n)")
k.fetchall()
status("INSERT INTO pair VALUES (2), (3)")
status("UPDATE pair SET n = -n WHERE n > 1 RETURNING n")
status("DELETE FROM pair WHERE n = 0")
status("MERGE INTO pair USING (SELECT 1 AS n) AS s ON s.n = pair.n WHEN MATCHED THEN DELETE")
status("SHOW TimeZone")
status("")
status("TRUNCATE pair; SELECT 1, 2"), k.fetchall()
k.executemany("INSERT INTO pair VALUES (%s)", ((n,) for n in range(2500))), k.rowcount
k.executemany("DELETE FROM pair WHERE n >= %(n)s", [{"n": 10}, {"n": 5}]), k.rowcount
k.executemany("DELETE FROM pair WHERE n = %s", []), k.rowcount
k.executemany("DELETE FROM pair WHERE n < %s RETURNING n", [[1], [3]], returning=True)
k.fetchall(), k.nextset(), k.rowcount, k.fetchall(), k.nextset()
k.executemany("INSERT INTO pair VALUES (%s)", [[10], [11, 12]])
$$);

-- Descriptions. A domain is described as its base type, as it is to a client.
CREATE DOMAIN price AS numeric(9, 3);
SELECT prompt($$
c = connect(autocommit=True)
column = lambda value: tuple(c.execute(f"SELECT {value} AS x").description[0])
column("1::int2")
column("'a'::varchar(5)")
column("'{a}'::char(4)[]")
column("B'1'::bit(3)")
column("1::numeric")
column("1::numeric(7, 2)")
column("100::numeric(5, -2)")
column("1::price")
column("now()::timestamptz(3)")
column("'1'::interval(2)")
column("'1'::interval day")
groups = dbapi.STRING, dbapi.BINARY, dbapi.NUMBER, dbapi.DATETIME, dbapi.ROWID
described = c.execute("SELECT 'a', 'a'::bytea, 1.5, now(), 1::oid, true").description
[[group for group in groups if d.type_code == group] for d in described]
$$);

-- Adapters pass from the function to a connection to a cursor, as they are when it is made.
SELECT prompt($$
from plcpy.types.numeric import FloatLoader
number = lambda k: k.execute("SELECT 1.5").fetchone()[0]
c = connect(autocommit=True)
before, own = c.cursor(), c.cursor()
own.adapters.register_loader("numeric", FloatLoader)
number(own), number(before), number(c)
number(connect(own, autocommit=True))
c.adapters.register_loader("numeric", FloatLoader)
number(before), number(c), number(connect(autocommit=True))
named = c.cursor("named")
number(named), named.close()
$$);
CREATE FUNCTION inherited() RETURNS text LANGUAGE plcpy AS $$
from plcpy import dbapi
from plcpy.types.numeric import FloatLoader
plpy.adapters.register_loader("numeric", FloatLoader)
# plcpy: body
return dbapi.connect().execute("SELECT 1.5").fetchall()
$$;
SELECT inherited();

\i :tests/sql/include/finish.psql
