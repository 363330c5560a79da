-- The extension hstore_plcpy.
\set topic transform_hstore
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE EXTENSION hstore;
CREATE EXTENSION hstore_plcpy;
CREATE FUNCTION show(h hstore, many hstore[] DEFAULT NULL) RETURNS text
LANGUAGE plcpy TRANSFORM FOR TYPE hstore AS $$ return repr((h, many)) $$;
SELECT show(''), show(NULL), show('long=>NULL, é=>"a \"b\"", ""=>""');
SELECT show('a=>1', ARRAY['b=>2'::hstore, NULL]);

CREATE FUNCTION make(code text) RETURNS hstore LANGUAGE plcpy TRANSFORM FOR TYPE hstore AS $$
import types
return eval(code)
$$;
SELECT code, outcome(format('SELECT make(%L)', code)) FROM unnest(ARRAY[
    'None', '{}', '{"long": None, "é": "🐘", "q": ''"\\''}', '{1: 2.5, None: True, "l": [1]}',
    'types.MappingProxyType({"a": 1})', '"a=>1"', '[("a", 1)]', '5']) AS code;
SELECT make('{str(n): n for n in range(1000)}') -> '737';

CREATE TABLE tagged (tags hstore);
CREATE FUNCTION tag() RETURNS trigger LANGUAGE plcpy TRANSFORM FOR TYPE hstore AS $$
plan = plpy.prepare("SELECT $1 || 'from=>sql' AS h", ["hstore"])
TD["new"]["tags"] = plan.execute([{**TD["new"]["tags"], "by": "python"}])[0]["h"]
return "MODIFY"
$$;
CREATE TRIGGER a BEFORE INSERT ON tagged FOR EACH ROW EXECUTE FUNCTION tag();
INSERT INTO tagged VALUES ('a=>1') RETURNING tags;

-- A function that does not ask for it still gets text.
SELECT received('hstore', 'a=>1');

\i :tests/sql/include/finish.psql
