-- What a trigger function returns: None, OK, SKIP or MODIFY.
\set topic trigger_results
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE size AS (width int, height int);
CREATE TABLE thing (
    gone int, id positive, code varchar(3), sizes size[],
    twice int GENERATED ALWAYS AS (id * 2) STORED);
ALTER TABLE thing DROP gone;
CREATE FUNCTION obey() RETURNS trigger LANGUAGE plcpy AS $$
names = {"TD": TD, "new": TD["new"]}
exec(GD["change"], names)
return eval(GD["answer"])
$$;
CREATE TRIGGER a BEFORE INSERT OR UPDATE OR DELETE ON thing FOR EACH ROW EXECUTE FUNCTION obey();
CREATE FUNCTION will(change text, answer text) RETURNS void LANGUAGE plcpy AS $$
GD.update(change=change, answer=answer)
$$;
-- The row that an INSERT stores, when the trigger runs this change and gives this answer.
CREATE FUNCTION inserted(change text, answer text DEFAULT '"MODIFY"') RETURNS text
LANGUAGE sql AS $$
SELECT will(change, answer);
SELECT outcome('INSERT INTO thing VALUES (1, ''a'', NULL) RETURNING thing::text');
$$;

SELECT answer, inserted('new["id"] = 5', answer) FROM unnest(ARRAY[
    'None', '"OK"', '"ok"', '"SKIP"', '"Skip"', '"MODIFY"', '"modify"', '"other"', '""', 'True',
    'b"OK"']) AS answer;

SELECT change, inserted(change) FROM unnest(ARRAY[
    'pass',
    'new["code"] = None',
    'new.update(id="7", code=12, sizes=[(1, 2), {"width": 3, "height": None}])',
    'del new["code"]',
    'TD["new"] = {"code": "b"}',
    'new["code"] = "long"',
    'new["id"] = 0',
    'new["id"] = True',
    'new["id"] = 1.0',
    'new["nothing"] = 1',
    'new["ctid"] = "(0,1)"',
    'new["twice"] = 1',
    'new[1] = 1',
    'TD["new"] = [1]',
    'TD["new"] = None',
    'del TD["new"]']) AS change;

-- The errors in full.
SELECT will('new["id"] = "x"', '"MODIFY"');
INSERT INTO thing VALUES (1);
SELECT will('pass', '"other"');
INSERT INTO thing VALUES (1);
SELECT will('pass', '1');
INSERT INTO thing VALUES (1);

-- A change inside a value counts.
SELECT will('new["sizes"][0]["width"] += 1', '"MODIFY"');
INSERT INTO thing VALUES (1, 'a', ARRAY[(1, 1)::size]) RETURNING *;
UPDATE thing SET id = 2 RETURNING *;

-- SKIP leaves the row as it is. A DELETE has nothing to modify.
SELECT will('pass', '"SKIP"');
UPDATE thing SET id = 3 RETURNING *;
DELETE FROM thing RETURNING *;
TABLE thing;
SELECT will('TD["old"]["id"] = 9', '"MODIFY"');
DELETE FROM thing RETURNING *;

-- After the row is stored, the answer changes nothing.
CREATE OR REPLACE TRIGGER a AFTER INSERT ON thing FOR EACH ROW EXECUTE FUNCTION obey();
SELECT inserted('new.clear(); new["id"] = 5'), inserted('pass', '"SKIP"');
CREATE OR REPLACE TRIGGER a BEFORE INSERT ON thing EXECUTE FUNCTION obey();
SELECT inserted('pass', '"SKIP"'), inserted('pass');

-- For a view, it decides what RETURNING shows.
CREATE VIEW front AS SELECT 1 AS id;
CREATE TRIGGER a INSTEAD OF INSERT ON front FOR EACH ROW EXECUTE FUNCTION obey();
SELECT will('new["id"] += 1', '"MODIFY"');
INSERT INTO front VALUES (1) RETURNING id;
SELECT will('pass', '"SKIP"');
INSERT INTO front VALUES (1) RETURNING id;

\i :tests/sql/include/finish.psql
