-- A coroutine or an iterator is never stored as its repr, nor as true.
\set topic unfinished_values
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE EXTENSION hstore;
CREATE TYPE pair AS (n int, label text);
DO LANGUAGE plcpy $$
import asyncio, collections, dataclasses, types
async def fetch():
    return "body"
async def stream():
    yield "body"
def coroutine():
    made = fetch()
    made.close()
    return made
def future():
    loop = asyncio.new_event_loop()
    loop.close()
    made = loop.create_future()
    made.set_result(b"body")
    return made
class Later:
    def __await__(self):
        yield
class Counter:
    def __next__(self):
        raise StopIteration
class Named(Counter):
    def __str__(self):
        return "<named>"
    def __bool__(self):
        return False
class Shown(Counter):
    n, label = 1, "one"
    def __repr__(self):
        return "Shown()"
Boxed = collections.namedtuple("Boxed", "item")
Held = dataclasses.make_dataclass("Held", ["item", ("hidden", object, dataclasses.field(default=None, repr=False))])
GD.update(collections=collections, types=types, Boxed=Boxed, Held=Held)
looped = ["<"]
looped.append(looped)
GD.update(coroutine=coroutine, future=future, stream=stream, Later=Later, Counter=Counter,
          Named=Named, Shown=Shown, looped=looped)
$$;

SELECT returned('text', 'coroutine()', 'future()', 'Later()', 'stream()', '(c for c in "ab")',
    'map(str, [1])', 'zip()', 'reversed([1])', 'Counter()', '[coroutine()]', '{"a": (1, iter([]))}');
SELECT returned('text', 'collections.OrderedDict(a=zip())', 'collections.defaultdict(list, a=zip())',
    'collections.deque([zip()])', 'Boxed(zip())', '[Held(zip())]', 'types.SimpleNamespace(a=zip())',
    'Held("<", hidden=zip())');
SELECT returned('boolean', 'coroutine()', 'future()', 'stream()', 'filter(None, [0])', 'Shown()');
SELECT returned('bytea', 'future()', 'stream()');
SELECT type, returned(type, 'coroutine()')
FROM unnest('{varchar(200), name, xml, int, numeric, json, bytea, pair, text[]}'::text[]) type;
SELECT returned('text[]', '["a", map(str, [])]'), returned('pair', '(1, coroutine())'),
    returned('SETOF text', '[coroutine()]'), returned('jsonb', '{"a": [coroutine()]}');

-- What has a text, a truth or attributes of its own keeps them, and bytea takes any iterable.
SELECT returned('text', 'Named()', 'Shown()', 'range(2)', 'looped');
SELECT returned('boolean', 'Named()'), returned('pair', 'Shown()'),
    returned('bytea', '(n for n in (1, 2))'), returned('SETOF text', 'map(str, [1, 2])');

-- The hint says what to write.
CREATE FUNCTION forgot_setof() RETURNS text LANGUAGE plcpy AS $$ yield "a" $$;
SELECT forgot_setof();
CREATE FUNCTION forgot_await() RETURNS text[] LANGUAGE plcpy AS $$ return GD["coroutine"]() $$;
SELECT forgot_await();
DO LANGUAGE plcpy $$ plpy.execute("SELECT $1", [GD["stream"]()]) $$;

CREATE TABLE pages (body text, tags hstore);
CREATE FUNCTION fill() RETURNS trigger LANGUAGE plcpy AS $$
# plcpy: native
TD["new"].update(eval(TD["new"]["body"], {**GD}))
return "MODIFY"
$$;
CREATE TRIGGER fill BEFORE INSERT ON pages FOR EACH ROW EXECUTE FUNCTION fill();
SELECT outcome(format('INSERT INTO pages VALUES (%L) RETURNING body', change))
FROM unnest(ARRAY['dict(body=coroutine())', 'dict(tags={"a": zip()})', 'dict(tags={zip(): "a"})']) change;
SELECT prompt($$
plpy.prepare("SELECT $1", ["text"]).execute([coroutine()])
plpy.prepare("SELECT $1", ["boolean"]).execute([iter([])])
$$);

\i :tests/sql/include/finish.psql
