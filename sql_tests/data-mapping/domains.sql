-- A domain converts as its base type does, and its constraints always apply.
\set topic domains
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE DOMAIN digit AS positive CHECK (VALUE < 10);
CREATE DOMAIN required AS text NOT NULL;
CREATE DOMAIN code AS varchar(2);
CREATE DOMAIN price AS numeric(4, 2);
CREATE DOMAIN yes AS boolean CHECK (VALUE);
CREATE DOMAIN short_bytes AS bytea CHECK (length(VALUE) < 3);

SELECT received(type, literal) FROM (VALUES
    ('digit', '5'), ('price', '1'), ('yes', 't'), ('short_bytes', 'ab')) AS v (type, literal);
SELECT returned('digit', '5', '"5"', '0', '10', 'None');
SELECT returned('required', '""', 'None');
SELECT returned('code', '"ab"', '"ab  "', '"abc"');
SELECT returned('price', '1.005', 'Decimal(3)', '100');
SELECT returned('yes', '"f"', '0');
SELECT returned('short_bytes', 'b"ab"', 'b"abc"');

-- Domains over arrays, and arrays of domains.
CREATE DOMAIN couple AS int[] CHECK (cardinality(VALUE) = 2);
SELECT received('couple', '{1,2}');
SELECT returned('couple', '[1, 2]', '[1]');
SELECT received('digit[]', '{1,NULL}');
SELECT returned('digit[]', '[1, None]', '[1, 10]');
SELECT returned('required[]', '["a"]', '["a", None]');
SELECT returned('code[]', '["abc"]');
SELECT received('couple[]', '{"{1,2}","{3,4}"}');
SELECT returned('couple[]', '[(1, 2), (3, 4)]', '[(1, 2), (3,)]', '[[1, 2], [3, 4]]');

-- Domains over rows, and rows of domains.
CREATE TYPE span AS (low digit, high int, name required);
CREATE DOMAIN ordered AS span CHECK ((VALUE).low <= (VALUE).high);
SELECT received('ordered', '(1,2,a)');
SELECT returned('span', '(1, 2, "a")', '(0, 2, "a")', '(1, 2, None)', 'None');
SELECT returned('ordered', '(1, 2, "a")', '{"low": 3, "high": 2, "name": "a"}', '"(3,2,a)"',
                'None');
SELECT returned('ordered[]', '[(1, 2, "a")]', '[(3, 2, "a")]');
CREATE FUNCTION spans(high int) RETURNS SETOF ordered LANGUAGE plcpy AS $$
return [(low, high, "s") for low in (1, 2)]
$$;
SELECT * FROM spans(2);
SELECT * FROM spans(1);

-- Each row of a set is checked, but the end of the set is not a NULL.
SELECT returned('SETOF digit', '[1, 2]', '[1, 20]');
SELECT returned('SETOF required', '["a"]', '[]', '["a", None]');

-- A constraint may itself be Python.
CREATE FUNCTION is_lower(s text) RETURNS boolean LANGUAGE plcpy AS $$ return s.islower() $$;
CREATE DOMAIN lowercase AS text CHECK (is_lower(VALUE));
SELECT returned('lowercase[]', '["a", "b"]', '["a", "B"]');

\i :tests/sql/include/finish.psql
