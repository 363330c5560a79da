-- MODIFY stores the columns that the trigger changed, and leaves the others exact.
\set topic trigger_modify
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

-- None of these values survives a trip through Python under these settings.
CREATE TABLE exact (touched int, shifted int[], place point, moment timestamptz, raw json);
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plcpy AS $$
TD["new"]["touched"] += 1
if TD["args"]:
    exec(TD["args"][0], {"new": TD["new"], "TD": TD})
return "MODIFY"
$$;
CREATE TRIGGER a BEFORE INSERT OR UPDATE ON exact FOR EACH ROW EXECUTE FUNCTION touch();
SET extra_float_digits = -10;
SET DateStyle = SQL;
SET TimeZone = 'Asia/Shanghai';
INSERT INTO exact VALUES (0, '[5:6]={1,2}', '(0.123456789,1)', '2024-01-01 00:00Z', '{"a":  1}');
UPDATE exact SET raw = raw;
RESET extra_float_digits;
SET DateStyle = ISO;
SET TimeZone = UTC;
TABLE exact;

-- A list that is changed in place is stored.
CREATE OR REPLACE TRIGGER a BEFORE UPDATE ON exact FOR EACH ROW
    EXECUTE FUNCTION touch('new["shifted"].append(3)');
UPDATE exact SET raw = raw RETURNING shifted;

-- So is a value that is equal to the old one in Python, but not in SQL.
CREATE TABLE near (touched int, amount numeric, zero float8, amounts numeric[]);
CREATE TRIGGER a BEFORE INSERT ON near FOR EACH ROW EXECUTE FUNCTION touch($$
new["amount"] = new["amount"].normalize()
new["zero"] = -0.0
new["amounts"][0] = new["amounts"][0].normalize()
$$);
INSERT INTO near VALUES (0, 1.50, 0, '{2.50}') RETURNING *;

-- And one that comes from another column, or from the old row.
CREATE TABLE swapped (touched int, a text, b text);
INSERT INTO swapped VALUES (0, 'a', 'b');
CREATE TRIGGER a BEFORE UPDATE ON swapped FOR EACH ROW
    EXECUTE FUNCTION touch('new["a"], new["b"] = new["b"], new["a"]');
UPDATE swapped SET touched = 0 RETURNING *;
CREATE OR REPLACE TRIGGER a BEFORE UPDATE ON swapped FOR EACH ROW
    EXECUTE FUNCTION touch('TD["new"] = TD["old"]');
UPDATE swapped SET a = 'lost', b = NULL RETURNING *;

-- The same inside a container, for each thing that == overlooks.
CREATE TABLE deep (steps interval[], moments timestamptz[], clocks timetz[], spans numrange[], doc jsonb);
CREATE FUNCTION change_inside() RETURNS trigger LANGUAGE plcpy AS $$
# plcpy: native
from datetime import time, timedelta, timezone
from decimal import Decimal
from plcpy.types import Interval
from plcpy.types.json import JsonFloat
from plcpy.types.range import Range
new = TD["new"]
for column, key, value in [
    ("steps", 0, Interval(days=30)),
    ("moments", 0, new["moments"][0].replace(fold=1)),
    ("clocks", 0, time(13, tzinfo=timezone(timedelta(hours=1)))),
    ("spans", 0, Range(Decimal("1.00"), 2)),
    ("doc", "n", JsonFloat("1.100")),
]:
    assert new[column][key] == value
    new[column][key] = value
return "MODIFY"
$$;
CREATE TRIGGER a BEFORE INSERT ON deep FOR EACH ROW EXECUTE FUNCTION change_inside();
SET TimeZone = 'Europe/London';
INSERT INTO deep VALUES ('{1 mon}', '{2024-10-27 01:30+01}', '{12:00+00}', '{"[1,2)"}', '{"n": 1.10}')
RETURNING *;
SET TimeZone = UTC;

-- An object that has no way back is not converted if it is left alone. One that has changed and
-- would be stored the same keeps its Datum, and a trigger can mend one that would not convert.
CREATE DOMAIN label AS text;
CREATE DOMAIN positive AS int;
CREATE TABLE kept (tag label, shifted int[], amounts positive[]);
INSERT INTO kept VALUES ('a', '[5:6]={1,2}', '{-1}');
ALTER DOMAIN label ADD CHECK (length(VALUE) = 1) NOT VALID;
ALTER DOMAIN positive ADD CHECK (VALUE > 0) NOT VALID;
CREATE FUNCTION mend() RETURNS trigger LANGUAGE plcpy AS $$
from plcpy.adapt import Loader
class Tag:
    def __init__(self, data):
        self.data, self.me = data, self
class TagLoader(Loader):
    load = Tag
plpy.adapters.register_loader("label", TagLoader)
# plcpy: body
TD["new"]["shifted"][0] = "1"
TD["new"]["amounts"][0] = 1
return "MODIFY"
$$;
CREATE TRIGGER a BEFORE UPDATE ON kept FOR EACH ROW EXECUTE FUNCTION mend();
UPDATE kept SET shifted = shifted RETURNING *;

\i :tests/sql/include/finish.psql
