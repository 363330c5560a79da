-- Decorators wrap a type's ordinary conversion.
\set topic adapter_decorators
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE DOMAIN tags AS text CHECK (VALUE <> 'forbidden');
CREATE DOMAIN short_tags AS tags;
CREATE TYPE post AS (title text, tags tags);

-- A domain's decorator applies at any depth, sees None, and leaves the base type alone.
CREATE FUNCTION add_tag(tag text, INOUT t tags, INOUT s short_tags, INOUT many tags[], INOUT p post)
LANGUAGE plcpy AS $$
from plcpy.types import TypeDecorator
class Tags(TypeDecorator):
    def process_result_value(self, value, dialect):
        return set() if value is None else set(value.split())
    def process_bind_param(self, value, dialect):
        return dialect.name if value is None else " ".join(sorted(value)) or None
plpy.adapters.register_decorator("tags", Tags())
# plcpy: body
if tag is None:
    return None, set(), [None, set()], {"title": None, "tags": None}
for each in (t, s, *many, p["tags"]):
    each.add(tag)
return t, s, many, p
$$;
SELECT * FROM add_tag('b', 'c a', 'z', '{a, NULL}', ('a b', NULL));
SELECT * FROM add_tag(NULL, NULL, NULL, NULL, NULL);
SELECT * FROM add_tag('forbidden', NULL, 'a', '{}', ('', 'a'));

-- NULL arguments and results, sets, trigger rows and queries.
CREATE DOMAIN score AS int;
CREATE TABLE scores (score score, plain int);
CREATE FUNCTION define(signature text, body text) RETURNS void LANGUAGE plcpy AS $$
source = plpy.quote_literal("""
class Score:
    def process_result_value(self, value, dialect):
        return f"<{value}>"
    def process_bind_param(self, value, dialect):
        return -1 if value is None else len(value)
plpy.adapters.register_decorator("score", Score())
# plcpy: body
""" + body)
plpy.execute(f"CREATE FUNCTION {signature} LANGUAGE plcpy AS {source}")
$$;
SELECT define('scalar(s score) RETURNS score', 'plpy.notice(s)'),
    define('each() RETURNS SETOF score', 'return ["abc", None]'),
    define('on_row() RETURNS trigger', 'plpy.notice(TD["new"]); TD["new"]["score"] += "!"; return "MODIFY"'),
    define('queries() RETURNS void', $$
plan = plpy.prepare("SELECT $1 AS score, $1::int AS plain", ["score"])
plpy.notice(plan.execute(["ab"])[0], plan.execute([None])[0])
plpy.notice(plpy.columns("SELECT * FROM scores"))
$$);
SELECT scalar(NULL), scalar(5);
SELECT each();
CREATE TRIGGER on_row BEFORE INSERT ON scores FOR EACH ROW EXECUTE FUNCTION on_row();
INSERT INTO scores VALUES (10, 10), (NULL, NULL) RETURNING *;
SELECT queries();

-- The ordinary conversion is the function's own, adapters included. A method left out does nothing.
CREATE FUNCTION layers(INOUT d date, INOUT n numeric) LANGUAGE plcpy AS $$
# plcpy: native
from plcpy.types import TypeDecorator
from plcpy.types.numeric import FloatLoader
class Telling(TypeDecorator):
    def process_result_value(self, value, dialect):
        plpy.notice(repr(value))
        return super().process_result_value(value, dialect)
class Doubling(TypeDecorator):
    def process_bind_param(self, value, dialect):
        return value * 2
plpy.adapters.register_decorator("date", Telling())
plpy.adapters.register_loader("numeric", FloatLoader)
plpy.adapters.register_decorator("numeric", Doubling())
# plcpy: body
plpy.notice(repr(n), plpy.execute("SELECT $1::text AS n", [10 ** 20])[0]["n"])
return d, n
$$;
SELECT * FROM layers('2024-02-01', 1.25);

\i :tests/sql/include/finish.psql
