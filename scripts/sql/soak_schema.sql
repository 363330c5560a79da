CREATE EXTENSION plcpy;
CREATE TABLE accounts (id int PRIMARY KEY, balance numeric NOT NULL CHECK (balance >= 0));
INSERT INTO accounts SELECT id, 1000 FROM generate_series(1, 200) id;
CREATE TABLE transfers (source int, target int, amount numeric, note jsonb);

-- The scripts of pgbench end at their first error, so those that must fail do it in here.
CREATE FUNCTION must_fail(statement text, expected text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RAISE '% did not fail', statement;
EXCEPTION WHEN query_canceled OR external_routine_exception THEN
    IF SQLSTATE <> expected THEN
        RAISE;
    END IF;
END
$$;
