-- Ranges and multiranges under the native directive.
\set topic native_ranges
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE TYPE words AS RANGE (subtype = text, collation = "C", multirange_type_name = phrases);
CREATE TYPE spans AS RANGE (subtype = interval);
CREATE FUNCTION echo(r anyelement, OUT shown text, OUT same anyelement) LANGUAGE plcpy AS $$
# plcpy: native
return repr(r), r
$$;
CREATE FUNCTION make(code text, model anyelement) RETURNS anyelement LANGUAGE plcpy AS $$
# plcpy: native
import copy, pickle
from plcpy.types.multirange import Int4Multirange, Multirange
from plcpy.types.range import Int4Range, Range
def changed():
    ranges = Multirange([Range(1, 2), Range(3, 4)])
    ranges.append(Range(5, 6))
    ranges[0] = Range(0, 1)
    del ranges[1]
    return ranges, ranges[1:], len(ranges)
# plcpy: body
return eval(code)
$$;

SELECT (echo(r)).* FROM unnest('{"[1,5]", "(,5)", "[1,)", "(,)", empty}'::int4range[]) r;
SELECT * FROM echo(numrange(1.50, 'Infinity', '(]'));
SELECT * FROM echo(daterange('2024-01-01', '2024-02-01'));
SELECT * FROM echo(words('', 'a "b", \c', '[]'));
SELECT * FROM echo(spans('1 day', NULL));
SELECT * FROM echo('{[1,3), [7,)}'::int8multirange);
SELECT * FROM echo('{}'::nummultirange);
SELECT * FROM echo(phrases(words('a', 'b')));
SELECT * FROM echo(daterange('2024-01-01', 'infinity'));

-- The server puts a result in canonical form, and checks it.
SELECT make('Range(1, 5, "(]")', NULL::int4range), make('Range(1, 1)', NULL::numrange);
SELECT make('Range("2024-01-01", None)', NULL::daterange), make('"[1,2]"', NULL::int8range);
SELECT make('Multirange([Range(5, 9), Range(1, 6), Range(empty=True)])', NULL::int4multirange);
SELECT make('"{[1,2]}"', NULL::int4multirange);
SELECT make('Range(5, 1)', NULL::int4range);
SELECT make('Range(1, 2 ** 40)', NULL::int4range);
SELECT make('Range(1, 2)', NULL::int4multirange);
SELECT make('Range(1, 2, "<>")', NULL::int4range);
SELECT make('Multirange([(1, 2)])', NULL::int4multirange);

-- The classes themselves.
SELECT make('[n in Range(1, 3) for n in range(5)], 9 in Range(1), 1 in Range(empty=True)', ''::text);
SELECT make('[n in Range(1, 3, "(]") for n in range(5)], -9 in Range(None, 0)', ''::text);
SELECT make('[(r.lower_inf, r.upper_inf, r.lower_inc, r.upper_inc, r.bounds, bool(r))
    for r in (Range(None, 1, "[]"), Range(empty=True))]', ''::text);
SELECT make('sorted([Range(1, 3), Range(1), Range(empty=True), Range(None, 2)])', ''::text);
SELECT make('len({Range(1, 2), Int4Range(1, 2), Range(1, 2, "[]")}), Range(1, 2) == (1, 2)', ''::text);
SELECT make('pickle.loads(pickle.dumps([Range(empty=True), Int4Multirange([Int4Range(1)])]))', ''::text);
SELECT make('changed()', ''::text), make('str(Multirange([Range(1, 2), Range(4)]))', ''::text);

-- Without the directive, one range type can be had by registering it.
CREATE FUNCTION registered(w words, p phrases, other int4range) RETURNS phrases LANGUAGE plcpy AS $$
from plcpy.types.multirange import MultirangeInfo, register_multirange
from plcpy.types.range import RangeInfo, register_range
register_range(RangeInfo.fetch(plpy, "words"))
register_multirange(MultirangeInfo.fetch(plpy, "phrases"))
# plcpy: body
plpy.notice(repr((w, p, other)))
p.append(w)
return p
$$;
SELECT registered('[x,)', '{[a,b)}', '[1,2)');

-- Without the directive too, a Range goes by its bounds and not by its text.
CREATE TYPE letters AS RANGE (subtype = text, collation = "C", multirange_type_name = letter_sets);
DO LANGUAGE plcpy $$
from plcpy.types.multirange import Multirange
from plcpy.types.range import Range
GD.update(Range=Range, Multirange=Multirange)
$$;
SELECT returned('letters', 'Range("A", "b")', 'Range(None, "z")', '"[a,b]"');
SELECT returned('letter_sets', 'Multirange([Range("A", "b")])');

\i :tests/sql/include/finish.psql
