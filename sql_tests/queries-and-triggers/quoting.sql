-- plpy.quote_literal, quote_nullable and quote_ident.
\set topic quoting
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

SELECT prompt($$
plpy.notice(plpy.quote_literal("it's"), plpy.quote_literal(""), plpy.quote_literal("é"))
plpy.notice(plpy.quote_literal("back\\slash"))
plpy.notice(plpy.quote_nullable("a'b"), plpy.quote_nullable(None))
[plpy.quote_ident(n) for n in ("plain", "Mixed", "two words", 'a"b', "select", "", "é", "1st")]
plpy.quote_literal(None)  # any wording
plpy.quote_literal(1)  # any wording
plpy.quote_nullable(1)  # any wording
plpy.quote_ident(None)  # any wording
plpy.quote_ident("a\0b")  # any wording
value, name = "'); DROP TABLE t; --\\", 'x" FROM nowhere --'
query = f"SELECT {plpy.quote_literal(value)} AS {plpy.quote_ident(name)}"
plpy.execute(query)[0] == {name: value}
$$);

\i :tests/sql/include/finish.psql
