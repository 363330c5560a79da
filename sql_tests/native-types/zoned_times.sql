-- A time whose zone has no offset without a date is an error wherever it goes.
\set topic zoned_times
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE TYPE opening AS (shop text, opens timetz);
CREATE TYPE hours AS RANGE (subtype = timetz);
DO LANGUAGE plcpy $$
from datetime import time, timedelta, timezone, tzinfo
class Seasonal(tzinfo):
    def utcoffset(self, moment):
        return moment and timedelta(hours=9)
    def __str__(self):
        return "Seasonal"
class Clock(time):
    pass
GD.update(nine=time(9, tzinfo=Seasonal()), sub=Clock(9, tzinfo=Seasonal()),
          fixed=time(9, tzinfo=timezone(timedelta(hours=9))))
$$;
CREATE FUNCTION native(code text, anyelement) RETURNS anyelement LANGUAGE plcpy AS $$
# plcpy: native
from plcpy.types.range import Range
return eval(code, {**GD, "Range": Range})
$$;

SELECT native('nine', NULL::timetz);
SELECT type, code, left(outcome(format('SELECT native(%L, NULL::%s)::text', code, type)), 40)
FROM (VALUES ('time', 'nine'), ('timetz(0)', 'sub'), ('text', 'nine'), ('timetz[]', '[fixed, nine]'),
    ('opening', '("a", nine)'), ('hours', 'Range(nine)'), ('json', 'nine'), ('jsonb', '{nine: 1}'),
    ('timetz', 'fixed'), ('time', 'fixed'), ('jsonb', '[fixed]')) AS cases (type, code);
SELECT returned('timetz', 'nine', 'fixed'), returned('jsonb', '[nine]', '[fixed]');
SELECT prompt($$
from plcpy.types.datetime import TimeTzDumper
plpy.execute("SELECT $1", [nine])  # any wording
plpy.execute("SELECT $1::opening", [("a", sub)])  # any wording
plpy.prepare("SELECT $1", ["time"]).execute([nine])  # any wording
TimeTzDumper(type(nine)).dump(nine)  # any wording
$$);

\i :tests/sql/include/finish.psql
