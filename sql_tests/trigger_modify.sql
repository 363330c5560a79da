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

\i :tests/sql/include/finish.psql
