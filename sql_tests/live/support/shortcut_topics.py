"""What the programs of test_shortcuts.py are made of: queries, and what changes their meaning.

A query orders its rows, and shows no OID and no clock. None has an expression of $1 that fails
where no row needs it: the server evaluates that for a custom plan, and not for a generic one.
A change names the schema of all that it touches, and works in most states that the others leave.
"""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple

LONG = "long" * 17
MIXED = [1, 2**40, 1.5, Decimal("2.50"), "3", None, True, [1, None], {"a": 1}, b"b", (1, "x")]
MIXED += [date(2024, 2, 3), datetime(2024, 2, 3, tzinfo=timezone.utc), timedelta(1, 5), ["a"], []]


class Topic(NamedTuple):
    """A query is a text, with a small integer for $1, or (text, values for $1).

    A change is a statement, or (statement, the statement that undoes it).
    """

    setup: str
    queries: list
    changes: list


def settings(name, *values):
    local = (f"SET LOCAL {name} = {values[0]}", f"RESET {name}")
    return [local, *((f"SET {name} = {value}", f"RESET {name}") for value in values)]


def roles(*names):
    return [(f"SET ROLE {name}", "RESET ROLE") for name in names]


def grant(what, whom):
    given, taken = f"GRANT {what} TO {whom}", f"REVOKE {what} FROM {whom}"
    return [(given, taken), (taken, given)]


def passing(kind, name, definition):
    drop = f"DROP {kind} IF EXISTS {name} CASCADE"
    return f"{drop}; CREATE {kind} {name} {definition}", drop


def anew(kind, name, *definitions):
    return [passing(kind, name, definition)[0] for definition in definitions]


def function(head, body, language="plcpy"):
    return f"CREATE OR REPLACE FUNCTION {head} LANGUAGE {language} AS $body$\n{body}\n$body$;"


def module(name, body):
    return function(f"plcpy_modules.{name}() RETURNS plcpy.module", body)


def as_role(name, change):
    return f"{change[0]}; SET ROLE {name}", f"RESET ROLE; {change[1]}"


def swap(kind, one, other):
    moves = [(one, "spare"), (other, one), ("spare", other)]
    return "; ".join(f"ALTER {kind} public.{old} RENAME TO {new}" for old, new in moves)


def asking(query):
    return f"return plpy.execute({query!r}, [n])[0]['v']"


def loader(type_name, prefix):
    return (
        "from plcpy.adapt import Loader\n"
        "class Marked(Loader):\n"
        f"    def load(self, data): return {prefix!r} + bytes(data).decode()\n"
        f"plpy.adapters.register_loader({type_name!r}, Marked)\n"
    )


def dumper(type_name):
    return (
        "from plcpy.adapt import Dumper\n"
        "class Typed(Dumper):\n"
        f"    oid = plpy.adapters.types[{type_name!r}].oid\n"
        "    def dump(self, value): return str(value).encode()\n"
        "plpy.adapters.register_dumper(int, Typed)\n"
    )


def adapted(setup):
    query = "SELECT $1 AS v, pg_typeof($1)::text AS type, 1.50 AS n, ARRAY[2.5] AS a"
    body = f"{setup}# plcpy: body\nreturn repr((x, plpy.execute({query!r}, [n])[0]))"
    return function("public.adapted(n int, x numeric) RETURNS text", body)


def stamp(body):
    return function("public.stamp() RETURNS trigger", body)


def audit(table, columns):
    query = f"SELECT count(*) + $1 AS n, min(a::text) AS a FROM {table} a"
    body = f"plpy.notice(plpy.execute({query!r}, [0])[0])"
    return f"""
        DROP TABLE IF EXISTS public.audited; CREATE TABLE public.audited ({columns});
        {function("public.audit() RETURNS trigger", body)}
        CREATE TRIGGER audit AFTER INSERT ON public.audited REFERENCING NEW TABLE AS {table}
        EXECUTE FUNCTION public.audit()"""


# Roles outlast a database, so each run begins with this.
ROLES = "GRANT staff TO alice; REVOKE staff FROM bob; ALTER ROLE alice INHERIT NOBYPASSRLS"

COMMON = """
    CREATE ROLE alice; CREATE ROLE bob; CREATE ROLE staff;
    ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC;
    ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO PUBLIC;
    ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO PUBLIC;
    CREATE SCHEMA other;
    CREATE TABLE seen (what text);
    CREATE TABLE ledger (id int PRIMARY KEY, amount int CHECK (amount < 1000));
    INSERT INTO ledger SELECT n, 0 FROM generate_series(1, 300) n;
    CREATE SEQUENCE ticket;
"""

PATHS = settings("search_path", "other, public", "public, other", "public, pg_temp")
ZONES = settings("TimeZone", "'Asia/Tokyo'", "'America/New_York'", "-3")
STAMP = "TD['new']['note'] = repr(TD['new']); return 'MODIFY'"

TOPICS = {
    "time zone": Topic(
        function(
            "noon() RETURNS timestamptz STABLE", "SELECT '2024-01-01 12:00'::timestamptz", "sql"
        ),
        [
            "SELECT extract(epoch FROM timestamptz '1970-01-01 12:00') + $1 AS s",
            "SELECT '[2024-01-01,2024-07-01)'::tstzrange AS r, public.noon(), $1 AS n",
            "SELECT '2024-01-01 12:00 IST'::timestamptz AS t, $1 AS n",
            ("SELECT $1::timestamptz AS t", ["2024-06-01 08:00", datetime(2024, 1, 1)]),
        ],
        [*ZONES, *settings("timezone_abbreviations", "'India'")],
    ),
    "date style": Topic(
        "",
        [
            "SELECT date '01/02/03' + $1 AS d",
            "SELECT '{01/02/2003}'::date[] AS a, timestamp '2024-02-03 04:05' AS t, $1 AS n",
            ("SELECT $1::date AS d, $1::date::text AS t", ["04/05/06", date(2024, 2, 3)]),
        ],
        settings("DateStyle", "'ISO, DMY'", "'SQL, YMD'", "German", "Postgres"),
    ),
    "interval style": Topic(
        "",
        ["SELECT interval '-1 2:03:04' * $1 AS i", "SELECT '{-1-2 3}'::interval[] AS a, $1 AS n"],
        settings("IntervalStyle", "sql_standard", "iso_8601", "postgres_verbose"),
    ),
    "clock": Topic(
        "",
        [
            "SELECT timestamptz 'now' = now() AS fresh, $1 AS n",
            "SELECT now() = ANY('{now}'::timestamptz[]) AS fresh, $1 AS n",
            ("SELECT $1::timestamptz = now() AS fresh", ["now"]),
        ],
        ["SELECT"],
    ),
    "output": Topic(
        "",
        [
            "SELECT 0.1::float8 + 0.2 AS f, (0.1::float8 + 0.2)::text AS t, 1.1::real * $1 AS r",
            "SELECT '1,000.50'::money * $1 AS m, 'ab'::bytea AS b, 'ab'::bytea::text AS t",
            "SELECT '(0.1,0.30000000000000004)'::point AS p, 'ledger'::regclass::text, $1 AS n",
        ],
        [
            *settings("extra_float_digits", 0, -5),
            *settings("bytea_output", "escape"),
            *settings("lc_monetary", "'POSIX'"),
            *settings("quote_all_identifiers", "on"),
        ],
    ),
    # The server calls these functions immutable, so a plan may hold their results.
    "folded constants": Topic(
        "CREATE TEXT SEARCH CONFIGURATION stems (copy = simple)",
        [
            "SELECT quote_ident('a') AS q, $1 AS n",
            "SELECT timezone('IST', timestamp '2024-01-01') = '2023-12-31 22:00+00' AS z, $1 AS n",
            "SELECT to_tsvector('public.stems', 'running')::text AS v, $1 AS n",
        ],
        [
            *settings("quote_all_identifiers", "on"),
            *settings("timezone_abbreviations", "'India'"),
            *(
                f"ALTER TEXT SEARCH CONFIGURATION public.stems ALTER MAPPING FOR asciiword WITH {d}"
                for d in ("english_stem", "simple")
            ),
        ],
    ),
    "rules and inheritance": Topic(
        "CREATE TABLE parent AS SELECT 1 AS a",
        [
            "SELECT count(*) FROM public.parent WHERE a <= $1",
            "UPDATE public.parent SET a = a WHERE a = $1",
        ],
        [
            passing(
                "TABLE",
                "public.child",
                "() INHERITS (public.parent); INSERT INTO public.child VALUES (2)",
            ),
            "CREATE OR REPLACE RULE note AS ON UPDATE TO public.parent"
            " DO ALSO INSERT INTO public.seen VALUES ('rule')",
            "DROP RULE IF EXISTS note ON public.parent",
            *settings("session_replication_role", "replica"),
        ],
    ),
    "backslashes": Topic(
        "",
        [r"SELECT 'a\tb' AS s, $1 AS n", r"SELECT E'it\'s' AS s, $1 AS n"],
        [*settings("standard_conforming_strings", "off"), *settings("backslash_quote", "off")],
    ),
    "nulls": Topic(
        "",
        [
            "SELECT nullif($1, 1) = NULL AS unknown",
            "SELECT '{a,NULL}'::text[] AS a, $1 AS n",
            ("SELECT $1::text[] AS a", ["{NULL}", ["a", None]]),
        ],
        [*settings("transform_null_equals", "on"), *settings("array_nulls", "off")],
    ),
    "notices": Topic(
        function("loud(n int) RETURNS int", "plpy.warning(n); return n")
        + "CREATE DOMAIN heard AS int CHECK (public.loud(VALUE) > 0)",
        [
            f"SELECT $1 AS {LONG}",
            "SELECT '2024-01-01'::timestamp(9) AS t, $1 AS n",
            "SELECT public.loud($1)",
            "SELECT '{2}'::public.heard[] AS a, $1 AS n",
        ],
        settings("client_min_messages", "warning", "error"),
    ),
    "parameters": Topic(
        "",
        [
            ("SELECT $1 AS v", MIXED),
            ("SELECT $1::text AS v, $1 IS NULL AS absent", MIXED),
        ],
        ["DISCARD PLANS", *settings("plan_cache_mode", "force_generic_plan", "force_custom_plan")],
    ),
    "temporary tables": Topic(
        "CREATE TABLE place AS SELECT 'public' AS kind; CREATE TABLE spot AS TABLE place",
        [
            "SELECT kind FROM place WHERE $1 > 0 ORDER BY 1",
            "SELECT kind FROM spot WHERE $1 > 0 ORDER BY 1",
            "SELECT 'place'::regclass = 'public.place'::regclass AS same, $1 AS n",
            "UPDATE spot SET kind = left(kind, 6) || $1::int",
        ],
        [
            passing("TABLE", "pg_temp.place", "AS SELECT 'temporary' AS kind"),
            passing("VIEW", "pg_temp.spot", "AS SELECT kind FROM public.place"),
        ],
    ),
    "search path": Topic(
        "CREATE TABLE item AS SELECT 'public' AS kind; CREATE TABLE other.item AS SELECT 1 AS kind;"
        "CREATE TABLE part AS TABLE item;"
        + function(
            "kind(n int) RETURNS text SET search_path = other",
            asking("SELECT kind AS v FROM item WHERE $1 > 0"),
        )
        + function("kinds() RETURNS SETOF text STABLE", "SELECT kind::text FROM part", "sql"),
        [
            "SELECT kind AS v FROM item WHERE $1 > 0",
            "SELECT *, public.kind($1) AS inner_kind FROM part",
            "SELECT * FROM public.kinds() WHERE $1 > 0",
        ],
        [
            *PATHS,
            "SET search_path = other, public",
            passing("TABLE", "other.part", "AS SELECT 2.5 AS kind"),
            as_role("alice", passing("SCHEMA", "alice", "CREATE VIEW item AS SELECT true AS kind")),
        ],
    ),
    "tables": Topic(
        "CREATE TABLE shape AS SELECT 1 AS a, 'x' AS b; CREATE TABLE form AS SELECT 2.5 AS a",
        [
            "SELECT * FROM shape WHERE $1 > 0 ORDER BY 1",
            "SELECT s, ARRAY[s] AS many FROM shape s WHERE $1 > 0 ORDER BY a",
            ("SELECT count(*) FROM shape WHERE a = $1", ["1", "01", None]),
            ("INSERT INTO shape (a) VALUES ($1) RETURNING *", ["07", 8]),
        ],
        [
            *anew("TABLE", "public.shape", "AS SELECT '1' AS a", "AS SELECT 1::int2 AS a, 2 AS c"),
            *(
                f"ALTER TABLE public.shape ALTER a TYPE {t} USING a::{t}"
                for t in ("text", "numeric(5,1)")
            ),
            (
                "ALTER TABLE public.shape ADD z date DEFAULT '2024-01-02'",
                "ALTER TABLE public.shape DROP z",
            ),
            swap("TABLE", "shape", "form"),
        ],
    ),
    "views": Topic(
        "CREATE VIEW sight AS SELECT 1 AS a",
        ["SELECT * FROM sight WHERE $1 > 0", "SELECT 'sight'::regclass::text AS name, $1 AS n"],
        anew("VIEW", "public.sight", "AS SELECT 'x' AS b", "AS SELECT 2 AS a, 3.0 AS c"),
    ),
    "enums": Topic(
        "CREATE TYPE mood AS ENUM ('ok', 'sad'); CREATE TYPE temper AS ENUM ('sad', 'ok')",
        [
            ("SELECT $1::mood AS m, $1::mood < 'sad' AS less", ["ok", "sad"]),
            "SELECT 'ok'::mood AS m, '{ok,sad}'::mood[] AS many, $1 AS n",
            "SELECT enum_range(NULL::mood)::text AS labels, $1 AS n",
        ],
        [
            *anew("TYPE", "public.mood", "AS ENUM ('bad', 'sad', 'ok')", "AS ENUM ('ok', 'sad')"),
            tuple(
                f"ALTER TYPE public.mood RENAME VALUE {v}"
                for v in ("'ok' TO 'fine'", "'fine' TO 'ok'")
            ),
            "ALTER TYPE public.mood ADD VALUE IF NOT EXISTS 'calm' BEFORE 'ok'",
            swap("TYPE", "mood", "temper"),
            passing("DOMAIN", "pg_temp.mood", "AS text"),
        ],
    ),
    "domains": Topic(
        "CREATE DOMAIN small AS int;"
        + function(
            "checked(n int) RETURNS int",
            "return plpy.execute('SELECT $1::public.small AS v', [n])[0]['v']",
        ),
        ["SELECT $1::small AS s, public.checked($1)", "SELECT '{2}'::small[] AS a, $1 AS n"],
        [
            *anew("DOMAIN", "public.small", "AS numeric(4,1)", "AS int CHECK (VALUE < 9)"),
            (
                "ALTER DOMAIN public.small ADD CONSTRAINT odd CHECK (VALUE <> 2)",
                "ALTER DOMAIN public.small DROP CONSTRAINT odd",
            ),
        ],
    ),
    "composites": Topic(
        "CREATE TYPE pair AS (a int, b text);"
        + function("shown(p record) RETURNS text", "return repr(p)")
        + function("made(n int) RETURNS pair", "return {'a': n, 'b': '2', 'c': 3, 'd': '4'}"),
        [
            "SELECT '(1,2)'::pair AS p, $1 AS n",
            "SELECT (public.made($1)).*, public.shown(public.made($1))",
            ("SELECT $1::pair AS p", [(1, "2"), "(3,4)"]),
        ],
        [
            *(f"ALTER TYPE public.pair ALTER ATTRIBUTE a TYPE {t}" for t in ("text", "numeric")),
            (
                "ALTER TYPE public.pair ADD ATTRIBUTE c int",
                "ALTER TYPE public.pair DROP ATTRIBUTE c",
            ),
            tuple(f"ALTER TYPE public.pair RENAME ATTRIBUTE {a}" for a in ("b TO d", "d TO b")),
        ],
    ),
    "functions": Topic(
        function("pick(numeric) RETURNS text", "SELECT 'numeric'", "sql"),
        ["SELECT pick($1) AS p", ("SELECT pick($1) AS p, 'pick(numeric)'::regprocedure", ["1", 2])],
        [
            function("public.pick(numeric) RETURNS text IMMUTABLE", "SELECT 'inlined'", "sql"),
            *anew(
                "FUNCTION",
                "public.pick(numeric)",
                "RETURNS text LANGUAGE plcpy AS 'return args'",
                "RETURNS text LANGUAGE sql RETURN $1 + 1",
            ),
            passing("FUNCTION", "public.pick(int)", "RETURNS int LANGUAGE sql RETURN 4"),
            passing("FUNCTION", "public.pick(text)", "RETURNS bool LANGUAGE sql RETURN true"),
            as_role("bob", grant("EXECUTE ON FUNCTION public.pick(numeric)", "PUBLIC")[1]),
        ],
    ),
    "operators and casts": Topic(
        "CREATE TYPE size AS ENUM ('s', 'm'); CREATE OPERATOR <+> (leftarg = numeric,"
        " rightarg = numeric, function = numeric_add);"
        + function("size_name(size) RETURNS text", "SELECT 'a size'", "sql"),
        ["SELECT $1 <+> 5 AS n", "SELECT 's'::public.size::text AS s, $1 AS n"],
        [
            (
                "CREATE OPERATOR public.<+> (leftarg = int, rightarg = int, function = int4mul)",
                "DROP OPERATOR public.<+> (int, int)",
            ),
            passing("CAST", "(public.size AS text)", "WITH FUNCTION public.size_name"),
        ],
    ),
    "other catalogs": Topic(
        'CREATE COLLATION letters FROM "C"; CREATE TEXT SEARCH CONFIGURATION words (copy = simple)',
        [
            "SELECT 'a' < 'B' COLLATE letters AS less, $1 AS n",
            "SELECT to_tsvector('words', 'running')::text AS v, to_tsvector('cats')::text, $1 AS n",
        ],
        [
            *anew("COLLATION", "public.letters", 'FROM "POSIX"'),
            *anew(
                "TEXT SEARCH CONFIGURATION", "public.words", "(copy = english)", "(copy = simple)"
            ),
            *settings("default_text_search_config", "simple"),
        ],
    ),
    "schema usage": Topic(
        """CREATE SCHEMA private; REVOKE USAGE ON SCHEMA private FROM PUBLIC;
        GRANT USAGE ON SCHEMA private TO staff; CREATE TABLE private.t AS SELECT 'secret' AS v;
        CREATE TYPE private.flag AS ENUM ('up');"""
        + function(
            "lent(n int) RETURNS text SECURITY DEFINER",
            asking("SELECT v FROM private.t WHERE $1 > 0"),
        ),
        [
            "SELECT v FROM private.t WHERE $1 > 0",
            "SELECT public.lent($1), current_user::text",
            "SELECT 'up'::private.flag AS f, $1 AS n",
        ],
        [
            *roles("alice", "bob"),
            as_role("alice", grant("staff", "alice")[1]),
            as_role("bob", grant("staff", "bob")[0]),
            as_role("alice", grant("USAGE ON SCHEMA private", "staff")[1]),
            as_role("alice", grant("SELECT ON private.t", "PUBLIC")[1]),
            as_role("alice", ("ALTER ROLE alice NOINHERIT", "ALTER ROLE alice INHERIT")),
            ("SET SESSION AUTHORIZATION bob", "RESET SESSION AUTHORIZATION"),
            tuple(f"ALTER FUNCTION public.lent OWNER TO {name}" for name in ("bob", "postgres")),
        ],
    ),
    "definers": Topic(
        function(
            "as_alice(n int) RETURNS text SECURITY DEFINER",
            asking("SELECT v FROM private.t WHERE $1 > 0"),
        )
        + "ALTER FUNCTION as_alice OWNER TO alice",
        ["SELECT public.as_alice($1)"],
        [
            grant("staff", "alice")[1],
            grant("USAGE ON SCHEMA private", "staff")[1],
            ("ALTER ROLE alice NOINHERIT", "ALTER ROLE alice INHERIT"),
            ("ALTER SCHEMA private RENAME TO hidden", "ALTER SCHEMA hidden RENAME TO private"),
        ],
    ),
    "row security": Topic(
        """CREATE TABLE mail AS SELECT * FROM (VALUES ('alice', 1), ('bob', 2)) v(owner, n);
        ALTER TABLE mail ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON mail USING (owner = current_user);"""
        + function(
            "post(n int) RETURNS text SECURITY DEFINER",
            asking("SELECT sum(n) + $1 AS v FROM public.mail"),
        )
        + "ALTER FUNCTION post OWNER TO alice",
        ["SELECT sum(n) + $1 AS v FROM public.mail", "SELECT public.post($1)"],
        [
            *roles("alice", "bob"),
            *settings("row_security", "off"),
            passing("POLICY", "everyone ON public.mail", "TO staff USING (true)"),
            ("ALTER ROLE alice BYPASSRLS", "ALTER ROLE alice NOBYPASSRLS"),
            tuple(f"ALTER TABLE public.mail {a} ROW LEVEL SECURITY" for a in ("DISABLE", "ENABLE")),
        ],
    ),
    "python functions": Topic(
        function("count_up(n int) RETURNS text", "SD['n'] = SD.get('n', 0) + n; return SD['n']")
        + function("series(n int) RETURNS SETOF text", "yield from range(n)"),
        [
            "SELECT public.count_up($1) FROM generate_series(1, 2)",
            "SELECT public.series($1) LIMIT 2",
        ],
        [
            function(
                "public.count_up(n int) RETURNS text", "SD['n'] = SD.get('n', 0) - n; return SD"
            ),
            function(
                "public.count_up(n int) RETURNS text",
                "plpy.notice('setup'); ns = []\n# plcpy: body\nns.append(n); return len(ns)",
            ),
            function("public.count_up(n int) RETURNS text", "SELECT 'sql'", "sql"),
            "ALTER FUNCTION public.count_up SET DateStyle = German",
            function(
                "public.series(n int) RETURNS SETOF text",
                "try: yield from 'abcd'\nfinally: plpy.notice(plpy.execute('SELECT $1', [n])[0])",
            ),
        ],
    ),
    "triggers": Topic(
        f"""CREATE TABLE diary (id int, note text, day date DEFAULT '2024-01-02'); {stamp(STAMP)}
        CREATE TRIGGER stamp BEFORE INSERT ON diary FOR EACH ROW EXECUTE FUNCTION stamp();
        {audit("added", "a int")}""",
        [
            "INSERT INTO public.diary (id) VALUES ($1) RETURNING *",
            "INSERT INTO public.audited (a) VALUES ($1), (5)",
        ],
        [
            stamp(f"# plcpy: native\n{STAMP}"),
            stamp("TD['new']['id'] += len(TD['args'] or ()); return 'MODIFY'"),
            stamp("return 'SKIP' if TD['new']['id'] == 2 else None"),
            (
                "ALTER TABLE public.diary ADD extra jsonb DEFAULT '[1.10]'",
                "ALTER TABLE public.diary DROP extra",
            ),
            "CREATE OR REPLACE TRIGGER stamp BEFORE INSERT ON public.diary FOR EACH ROW"
            " EXECUTE FUNCTION public.stamp('x')",
            ("ALTER TABLE public.audited ADD b int DEFAULT 7", "ALTER TABLE public.audited DROP b"),
            audit("added", "z text DEFAULT 'z', a numeric"),
        ],
    ),
    "stored modules": Topic(
        module("rates", "RATE = 1")
        + module("prices", "from rates import RATE\ndef price(n): return n * RATE")
        + function(
            "early(n int) RETURNS int", "from prices import price\n# plcpy: body\nreturn price(n)"
        )
        + function("late(n int) RETURNS int", "import rates; return n * rates.RATE"),
        ["SELECT public.early($1)", "SELECT public.late($1)", "SELECT plcpy_modules.prices(), $1"],
        [
            *(module("rates", f"plpy.notice('loading'); RATE = {rate}") for rate in (2, 3)),
            module("prices", "import rates\ndef price(n): return n + rates.RATE"),
            tuple(
                f"ALTER FUNCTION plcpy_modules.{r}"
                for r in ("rates RENAME TO gone", "gone RENAME TO rates")
            ),
        ],
    ),
    "adapters": Topic(
        adapted(""),
        ["SELECT public.adapted($1, 2.50)"],
        [
            adapted(setup)
            for setup in (
                "",
                loader("numeric", "n"),
                loader("int4", "i"),
                dumper("int8"),
                dumper("text"),
            )
        ],
    ),
    "writes": Topic(
        "",
        [
            "UPDATE public.ledger SET amount = amount + 1 WHERE id = $1 RETURNING *",
            ("UPDATE public.ledger SET amount = $1 WHERE id = 4", [1, 2, 3, 4, 5, 6, 1000]),
            "SELECT nextval('public.ticket') + $1 AS n",
            "DELETE FROM public.ledger WHERE id = $1 + 10; SELECT count(*) FROM public.ledger",
        ],
        ["ANALYZE public.ledger", *anew("SEQUENCE", "public.ticket", "START 500")],
    ),
}
