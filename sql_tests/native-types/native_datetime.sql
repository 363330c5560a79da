-- Dates, times and intervals under the native directive.
\set topic native_datetime
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE FUNCTION show(moment anyelement) RETURNS text LANGUAGE plcpy AS $$
# plcpy: native
return f"{type(moment).__name__} {moment}"
$$;
CREATE FUNCTION make(code text, model anyelement) RETURNS anyelement LANGUAGE plcpy AS $$
# plcpy: native
from datetime import *
from plcpy.types import Interval
class Day(date):
    pass
# plcpy: body
return eval(code)
$$;

SELECT show(date '0001-01-01'), show(date '9999-12-31'), show(date '1999-12-31');
SELECT show(time '00:00'), show(time '23:59:59.999999'), show(timetz '01:02:03.5-03:30:15');
SELECT show(timestamp '0001-01-01'), show(timestamp '1999-12-31 23:59:59.999999');
SELECT show(timestamptz '2024-06-01 12:00+02');

-- What Python cannot hold is an error that names the value and the adapter that helps.
SELECT show(date 'infinity');
SELECT show(date '0001-12-31 BC');
SELECT show(date '10000-01-01');
SELECT show(time '24:00');
SELECT show(timetz '24:00+01');
SELECT show(timestamp '-infinity');
SELECT show(timestamp '10000-01-01');
SELECT show(timestamptz 'infinity');
SELECT show(interval '100000000 years');

SELECT make('date(2024, 2, 29)', NULL::date), make('Day(2024, 2, 29)', NULL::date);
SELECT make('time(1, 2, 3, 4)', NULL::time);
SELECT make('time(1, 2, tzinfo=timezone(-timedelta(seconds=3615)))', NULL::timetz);
SELECT make('datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=2)))', NULL::timestamptz);

-- A value of a neighbouring class, or a str, is read as its text would be.
SET TimeZone = 'Asia/Tokyo';
SELECT make('datetime(2024, 1, 1, 23)', NULL::date), make('date(2024, 1, 1)', NULL::timestamp);
SELECT make('datetime(2024, 1, 1)', NULL::timestamptz), make('time(1)', NULL::timetz);
SELECT make('datetime(2024, 1, 1, tzinfo=timezone.utc)', NULL::timestamp);
SELECT make('"infinity"', NULL::date), make('"1 week"', NULL::interval);
SELECT make('time(1)', NULL::date);
SELECT make('time(1, tzinfo=timezone(timedelta(hours=20)))', NULL::timetz);
SET TimeZone = 'UTC';

-- Type modifiers apply.
CREATE DOMAIN whole_second AS timestamp(0);
CREATE DOMAIN whole_days AS interval day;
SELECT make('datetime(2024, 1, 1, 0, 0, 0, 600000)', NULL::whole_second);
SELECT make('timedelta(days=1, hours=5)', NULL::whole_days);

-- An interval keeps its three parts.
CREATE FUNCTION parts(i interval, OUT shown text, OUT months int, OUT days int, OUT same interval)
LANGUAGE plcpy AS $$
# plcpy: native
import copy, pickle
return repr(i), i.months, i.days, copy.deepcopy(pickle.loads(pickle.dumps(i)))
$$;
SELECT p.* FROM unnest('{0, 1 mon, -13 mon, 36:00, 1 year -2 days +00:00:03.5, -0.25 s}'::interval[]) i,
    parts(i) p;
SELECT make('Interval(months=14, weeks=1, hours=-25)', NULL::interval);
SELECT make('Interval(1.5)', NULL::interval), make('Interval(months=1) * 2', NULL::interval);
SELECT make('timedelta(hours=-1)', NULL::interval), make('timedelta.max', NULL::interval);
SELECT make('Interval(months=1) == timedelta(30)', NULL::bool);

-- The styles change nothing.
SET DateStyle = 'German, DMY';
SET IntervalStyle = 'sql_standard';
SELECT show(date '2024-02-01'), show(timestamptz '2024-02-01 03:00Z'), show(interval 'P-1DT2H');
SELECT make('date(1, 2, 3)', NULL::date) = make_date(1, 2, 3),
    make('timedelta(days=-1, hours=2)', NULL::interval) = interval 'P-1DT2H';

\i :tests/sql/include/finish.psql
