-- Values that are not arrays or rows, in both directions.
\set topic scalars
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

SELECT received('boolean', 't', 'f', NULL);
SELECT received('smallint', '-32768', '32767');
SELECT received('integer', '-2147483648', '0', '2147483647');
SELECT received('bigint', '-9223372036854775808', '9223372036854775807');
SELECT received('oid', '0', '4294967295');
SELECT received('real', '0.1', '-0', '3.4028235e38', '1e-45', 'NaN', '-Infinity');
SELECT received('float8', '0.1', '-0', '5e-324', '1.7976931348623157e308', 'NaN', 'Infinity');
SELECT received('numeric', '0', '0.000', '1.50', '-12345678901234567890123456789012345.6789',
                '1e20', '1e-20', 'NaN', 'Infinity', '-Infinity');
SELECT received('bytea', '', '\x00ff27');
SELECT received('text', '', 'plain', 'naïve ☃ 🐘', NULL);
SELECT received('char(4)', 'ab');

-- All else is the text of the type's output function.
SELECT received(type, literal) FROM (VALUES
    ('varchar', 'v'), ('name', 'n'), ('"char"', 'c'), ('date', '2024-02-29'),
    ('timestamptz', '2024-02-29 12:00+01'), ('interval', '1 month 2 s'), ('json', '{"a":  1}'),
    ('jsonb', '{"a":  1}'), ('uuid', '00000000000000000000000000000001'), ('inet', '::1'),
    ('point', '1,2'), ('int4range', '[1,3]'), ('bit(3)', '101'), ('regclass', 'pg_class'),
    ('xid', '7'), ('int2vector', '1 2'), ('oidvector', '1 2')) AS v (type, literal);
SET DateStyle = German;
SELECT received('date', '2024-02-29');
SET DateStyle = ISO;

DO LANGUAGE plcpy $$
import enum
class Labelled(int):
    def __str__(self): return "77"
class Rounded(float):
    def __repr__(self): return "2.5"
    def __str__(self): return "3.5"
class Loud(str):
    def __str__(self): return self.upper()
class Packed:
    def __bytes__(self): return b"packed"
class Colour(enum.Enum):
    RED = 1
GD.update(Labelled=Labelled, Rounded=Rounded, Loud=Loud, Packed=Packed, Colour=Colour)
$$;

-- A boolean is Python's truth.
SELECT returned('boolean', 'True', 'False', '0', '2', '""', '"f"', '[]', '[0]', '0.0', 'None');

-- Numbers go by their text, so nothing is rounded or truncated on the way to an integer.
SELECT returned('smallint', '-32768', '32767', '32768', '-32769');
SELECT returned('integer', '2**31 - 1', '2**31', '-2**31', '-2**31 - 1', '" 12 "', '1.0', '1.5',
                'True', 'Decimal(3)', 'Decimal("3.0")', 'Labelled(1)', 'b"1"', '""', '[1]');
SELECT returned('bigint', '2**63 - 1', '2**63', '-2**63', '-2**63 - 1', '10**30');
SELECT returned('oid', '2**32 - 1', '2**32', '-1', '-2**31', '-2**31 - 1');
SELECT returned('float8', '0.1 + 0.2', '-0.0', '5e-324', 'float("nan")', 'float("-inf")', '3',
                '2**53 + 1', '"1e400"', 'Decimal("0.1")', 'Rounded(1)', 'True');
SELECT returned('real', '0.1', '16777217', '1e-45', 'float("inf")');
SELECT substring(returned('real', '1e39', '1e-46') FROM '.* -> .....');
-- This float lies halfway between two reals, and its text a little above.
SELECT returned('real', '1 + 2**-24');
SELECT returned('numeric', 'Decimal("1.50")', 'Decimal("1E+3")', 'Decimal("-0.00")',
                'Decimal("1E-7")', 'Decimal("NaN")', 'Decimal("-Infinity")', 'Decimal("sNaN")',
                '10**40', '0.1', '1e22', '100.0', 'float("inf")', '"1.230"',
                'Decimal("1E+200000")');

SELECT returned('bytea', 'b""', 'b"\0\xff"', 'bytearray(b"ab")', 'memoryview(b"abcd")[::2]',
                '[1, 2]', 'iter((3, 4))', 'Packed()', '"text"', '3', '[256]');
SELECT returned('text', '""', '"naïve 🐘"', '12', '0.1', '1e100', 'True', 'b"a"', '[1, "a"]',
                '{"k": None}', 'Loud("a")', 'Rounded(1)', 'Colour.RED', '"\ud800"');
SELECT returned(type, expression) FROM (VALUES
    ('date', 'date(2024, 2, 29)'), ('date', '"2023-02-29"'), ('time', 'time(1, 2, 3, 4)'),
    ('timestamptz', 'datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=2)))'),
    ('uuid', '__import__("uuid").UUID(int=1)'), ('point', '(1, 2)'), ('int4range', '[1, 3]'),
    ('name', '"n" * 70'), ('cstring', '"c"'), ('json', '''{"a":  1}'''), ('jsonb', '1.5'),
    ('jsonb', '"word"')) AS v (type, expression);

-- A column's modifier is applied.
CREATE TYPE sized AS (v varchar(3), c char(3), n numeric(4, 1), t time(0), b bit(2));
SELECT returned('sized', '"abc", "a", 1.25, "1:2:3.6", "10"', '"é🐘é  ", "ééé ", 7, None, None',
                '"abcd", None, None, None, None', 'None, 1234, None, None, None',
                'None, None, Decimal("999.95"), None, None', 'None, None, None, None, "101"');

-- Values that are stored compressed or out of line.
CREATE TABLE stored (packed text, apart bytea, number numeric, list int[]);
ALTER TABLE stored ALTER apart SET STORAGE external;
INSERT INTO stored SELECT repeat('é', 100000), repeat('ab', 50000)::bytea,
    repeat('9', 20000)::numeric, array(SELECT generate_series(1, 50000));
CREATE FUNCTION sizes(packed text, apart bytea, number numeric, list int[], whole stored)
RETURNS text LANGUAGE plcpy AS $$
return len(packed), len(apart), number.adjusted(), sum(list), [*whole.values()] == args[:4]
$$;
SELECT sizes(packed, apart, number, list, stored) FROM stored;

\i :tests/sql/include/finish.psql
