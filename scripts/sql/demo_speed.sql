-- 6. The same function under both languages, called a million times.
CREATE EXTENSION plpython3u;
CREATE FUNCTION add_plpython3u(a int, b int) RETURNS int LANGUAGE plpython3u AS 'return a + b';
CREATE FUNCTION add_plcpy(a int, b int) RETURNS int LANGUAGE plcpy AS 'return a + b';
CREATE TABLE numbers AS SELECT i FROM generate_series(1, 1000000) i;
VACUUM numbers;
\timing on
SELECT sum(add_plpython3u(i, 1)) FROM numbers;
SELECT sum(add_plcpy(i, 1)) FROM numbers;
