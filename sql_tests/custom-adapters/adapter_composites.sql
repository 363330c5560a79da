-- register_composite.
\set topic adapter_composites
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

SET DateStyle = 'German';
CREATE TYPE card AS (rank int, dropped int, suit text, dealt date);
ALTER TYPE card DROP ATTRIBUTE dropped;
CREATE TYPE hand AS (player text, cards card[]);
CREATE TYPE "odd one" AS ("class" int, "two words" int, _hidden int, "1st" int);

CREATE FUNCTION tuples(h hand, odd "odd one") RETURNS hand LANGUAGE plcpy AS $$
from plcpy.types.composite import CompositeInfo, register_composite
infos = [CompositeInfo.fetch(plpy, name) for name in ("hand", "card", '"odd one"')]
for info in infos:
    register_composite(info)
Card = infos[1].python_type
# plcpy: body
plpy.notice(infos[1].field_names, infos[1].field_types)
plpy.notice(h, odd)
plpy.notice(plpy.execute("SELECT ($1).suit, pg_typeof($2)", [h.cards[0], h.cards])[0])
return h._replace(cards=[*h.cards, Card(2, "", None), {"rank": 3, "suit": None, "dealt": None}])
$$;
SELECT tuples(('Ann "A"', ARRAY[(1, 'a,\b', '2024-02-01')::card, NULL]), (1, 2, 3, 4));

CREATE FUNCTION classes(c card) RETURNS SETOF card LANGUAGE plcpy AS $$
# plcpy: native
from dataclasses import dataclass, replace
from plcpy.types.composite import CompositeInfo, register_composite
@dataclass
class Card:
    value: int
    colour: str
    day: object
register_composite(CompositeInfo.fetch(plpy, "card"), factory=Card)
# plcpy: body
plpy.notice(c)
yield c
yield replace(c, value=c.value + 1, day=None)
$$;
SELECT * FROM classes((1, 'clubs', '2024-02-01'));

CREATE FUNCTION own_steps(c card) RETURNS card LANGUAGE plcpy AS $$
from plcpy.types.composite import CompositeInfo, register_composite
class Card:
    def __init__(self, **fields):
        self.fields = fields
register_composite(
    CompositeInfo.fetch(plpy, "card"), plpy, Card,
    make_object=lambda values, info: Card(**dict(zip(info.field_names, values))),
    make_sequence=lambda card, info: [card.fields["rank"] * 10, info.name, None][:card.fields["rank"]],
)
# plcpy: body
return c
$$;
SELECT own_steps((3, 'clubs', NULL));
SELECT own_steps((2, 'clubs', NULL));

-- A trigger's row stays a dict, while its columns follow the registration.
CREATE TABLE table_top (c card);
CREATE FUNCTION promote() RETURNS trigger LANGUAGE plcpy AS $$
from plcpy.types.composite import CompositeInfo, register_composite
register_composite(CompositeInfo.fetch(plpy, "card"))
register_composite(CompositeInfo.fetch(plpy, "table_top"))
# plcpy: body
TD["new"]["c"] = TD["new"]["c"]._replace(rank=13)
return "MODIFY"
$$;
CREATE TRIGGER promote BEFORE INSERT ON table_top FOR EACH ROW EXECUTE FUNCTION promote();
INSERT INTO table_top VALUES ((1, 'clubs', NULL)) RETURNING c;

DO LANGUAGE plcpy $$
from plcpy.types.composite import CompositeInfo, register_composite
register_composite(CompositeInfo.fetch(plpy, "missing"))
$$;

\i :tests/sql/include/finish.psql
