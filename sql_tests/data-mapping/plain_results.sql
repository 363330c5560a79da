-- Results that need no directive: containers as JSON, and timedelta as interval.
\set topic plain_results
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

SELECT returned('jsonb', '{"a": [1, 2.5, None, True], "é": "🐘\n"}', '[]', '{}', '["a"]', 'True',
                'False', 'None', '''{"still": "text"}''', '7');
SELECT returned('json', '{"b": 1, "a": [None]}', '["a"]', 'True', '''[1,  2]''');
CREATE TYPE message AS (body jsonb);
CREATE DOMAIN document AS jsonb CHECK (jsonb_typeof(VALUE) = 'object');
SELECT returned('message', '({"k": True},)');
SELECT returned('jsonb[]', '[{"k": None}, False, "1", None]');
SELECT returned('document', '{"k": "v"}', '["v"]');
SELECT prompt($$
plpy.prepare("SELECT $1 ->> 'k' AS v", ["jsonb"]).execute([{"k": "it's"}])[0]
$$);

-- What JSON cannot hold is an error.
SELECT expression, returned('jsonb', expression) ~ ' -> (22|38|0A|42|54)... ' AS refused
FROM unnest(ARRAY['[object()]', '[float("nan")]', '["\0"]', '(a := [], a.append(a))[0]'])
    AS expression;

-- A negative timedelta prints as "-1 day, 23:00:00", which the SQL standard would read as -47 h.
CREATE FUNCTION seconds(code text) RETURNS interval LANGUAGE plcpy AS $$
from datetime import timedelta
return eval(code)
$$;
CREATE VIEW spans AS SELECT extract(epoch FROM seconds('timedelta(hours=-1)')) AS back,
    extract(epoch FROM seconds('timedelta(days=400, microseconds=1)')) AS forth,
    extract(day FROM seconds('timedelta.min')) AS least_days;
TABLE spans;
SET IntervalStyle = sql_standard;
TABLE spans;
SET IntervalStyle = postgres;
CREATE TYPE rounded AS (span interval(0));
SELECT returned('rounded', '(timedelta(seconds=1.6),)');

\i :tests/sql/include/finish.psql
