-- A parameter with no declared type gets the decorator of the type that the query wants it in.
\set topic decorated_parameters
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE DOMAIN cents AS int;
CREATE DOMAIN fee AS cents CHECK (VALUE < 1000);
CREATE DOMAIN epoch_day AS int;
CREATE DOMAIN sku AS text;
CREATE DOMAIN words AS text;
CREATE TYPE entry AS (item sku, amount cents);
CREATE TABLE sale (amount cents, day epoch_day, item sku, tags words, plain int);
CREATE FUNCTION doubled(amount cents) RETURNS int RETURN amount * 2;

-- The results are read with no decorator, so they show what was stored.
CREATE FUNCTION decorated(source text) RETURNS SETOF text LANGUAGE plcpy AS $$
from datetime import date
from plcpy import dbapi
from plcpy.types import TypeDecorator

def decorate(name, bind):
    methods = {"process_bind_param": lambda self, value, dialect: bind(value)}
    plpy.adapters.register_decorator(name, type("Decorator", (TypeDecorator,), methods)())

decorate("cents", lambda amount: 0 if amount is None else round(amount * 100))
decorate("epoch_day", lambda day: (day - date(1970, 1, 1)).days)
decorate("sku", lambda number: f"SKU-{number}")
decorate("words", lambda words: " ".join(sorted(words)))

def run(sql, *values):
    return [tuple(row.values()) for row in plpy.execute(sql, values)]
# plcpy: body
for line in source.strip().split("\n"):
    try:
        yield f"{line} -> {eval(line)}"
    except plpy.SPIError as error:
        yield f"{line} -> {error.sqlstate} {error}"
$$;

-- Whatever type the value would have had, if any.
SELECT decorated($$
run("INSERT INTO sale VALUES ($1, $2, $3, $4, $5) RETURNING *", 2.5, date(1970, 1, 3), "7", {"b", "a"}, 2)
run("UPDATE sale SET amount = $1 RETURNING amount", 3)
run("SELECT $1::cents a, $2::cents b, $3::fee, doubled($4)", 1.5, None, 2.5, 4)
run("SELECT $1::cents[], $2::entry", [1.5, 2], ("7", 0.5))
run("SELECT $1::fee", 25)
$$);

-- In a comparison too.
SELECT decorated($$
run("SELECT count(*) FROM sale WHERE amount = $1 AND $2 = item AND day < $3", 3.0, "7", date(1970, 2, 1))
run("SELECT count(*) FROM sale WHERE amount IN ($1, $2) AND amount = ANY ($3)", 1, 3, [3.0])
run("SELECT count(*) FROM sale WHERE amount BETWEEN $1 AND $2", 2.9, 3.1)
$$);

-- What is only compared need not pass the domain's checks, and a pattern is no value of the domain.
CREATE TABLE charge (amount fee, raw float8);
INSERT INTO charge VALUES (250);
SELECT decorated($$
run("SELECT count(*) FROM charge WHERE amount < $1 AND amount <> ALL ($2)", 25, [25, 30])
run("SELECT count(*) FROM sale WHERE item LIKE $1", "SKU-%")
run("SELECT count(*) FROM charge WHERE (amount, 1) <= ($1, 1) AND amount IN (SELECT $2)", 2.5, 2.5)
run("SELECT count(*) FROM charge WHERE $1 IS NULL OR amount = $1", 2.5)
run("SELECT count(*) FROM charge WHERE amount = $1::int", 250)
$$);

-- A value is followed to where it is stored.
SELECT decorated($$
run("INSERT INTO charge SELECT $1, $2 RETURNING *", 2.5, 2.5)
run("INSERT INTO charge VALUES (coalesce($1, 0)), (CASE WHEN $2 THEN $3 END) RETURNING amount", 2.5, True, 1.5)
run("UPDATE sale SET amount = coalesce($1, amount) RETURNING amount", 3.0)
run("INSERT INTO charge SELECT v FROM (VALUES ($1), ($2)) x(v) RETURNING amount", 2.5, 1)
run("WITH w AS (SELECT $1 v UNION ALL SELECT $2) INSERT INTO charge TABLE w RETURNING amount", 2.5, 1)
run("INSERT INTO charge VALUES ((SELECT greatest($1, 0))) RETURNING amount", 2.5)
run("INSERT INTO charge VALUES (CAST($1 AS int)) RETURNING amount", 250)
run("INSERT INTO charge VALUES ($1, $1)", 2.5)
$$);

-- Through each way to run a query.
SELECT decorated($$
plpy.executemany("UPDATE sale SET amount = amount + $1::cents", [[0.1], [1]])
list(plpy.cursor("SELECT amount, $1::cents AS c FROM sale", [0.5]))
plpy.columns("SELECT $1::cents AS c", [0.5])
dbapi.connect(autocommit=True).execute("SELECT %s::cents", [0.5]).fetchall()
$$);

-- Other parameters are as ever, and so are their errors.
SELECT decorated($$
run("SELECT amount * $1 AS a, $2 * $3 FROM sale", 2, 2, 0.5)
run("INSERT INTO sale (plain) VALUES ($1)", date(1970, 1, 3))
run("INSERT INTO sale (plain) VALUES ($1)", {1})
run("SELECT $1::cents, $1::sku", 1)
$$);

\i :tests/sql/include/finish.psql
