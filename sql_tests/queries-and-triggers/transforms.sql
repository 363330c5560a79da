-- CREATE TRANSFORM: which transform a function uses.
\set topic transforms
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE EXTENSION jsonb_plcpy;
CREATE FUNCTION kind(j jsonb) RETURNS text LANGUAGE plcpy AS $$ return type(j).__name__ $$;
SELECT kind('[]');
CREATE OR REPLACE FUNCTION kind(j jsonb) RETURNS text LANGUAGE plcpy TRANSFORM FOR TYPE jsonb
AS $$ return type(j).__name__ $$;
SELECT kind('[]');

-- A function's transforms do not reach the functions that it calls.
CREATE FUNCTION plain_kind(j jsonb) RETURNS text LANGUAGE plcpy AS $$ return type(j).__name__ $$;
CREATE FUNCTION caller() RETURNS text LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
return plpy.execute("SELECT plain_kind('[]'), '[]'::jsonb AS own")[0]
$$;
SELECT caller();

-- A transform of the user's own, in one direction, from the extension's function.
SELECT trffromsql AS from_sql FROM pg_transform JOIN pg_language AS l ON l.oid = trflang
WHERE trftype = 'jsonb'::regtype AND lanname = 'plcpy' \gset
BEGIN;
CREATE OR REPLACE TRANSFORM FOR jsonb LANGUAGE plcpy (FROM SQL WITH FUNCTION :from_sql(internal));
CREATE FUNCTION one_way(j jsonb) RETURNS jsonb LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
return j["text"]
$$;
SELECT one_way('{"text": "[1, 2]"}');
ROLLBACK;

-- A function depends on its transforms, and cannot name one that does not exist.
SELECT left(outcome('DROP EXTENSION jsonb_plcpy', 'SELECT 1'), 5);
CREATE FUNCTION never(d date) RETURNS int LANGUAGE plcpy TRANSFORM FOR TYPE date AS 'pass';

\i :tests/sql/include/finish.psql
