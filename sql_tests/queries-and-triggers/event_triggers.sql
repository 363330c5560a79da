-- Event triggers.
\set topic event_triggers
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE FUNCTION announce() RETURNS event_trigger LANGUAGE plcpy AS $$
plpy.notice(sorted(TD.items()))
if TD["event"] == "ddl_command_end":
    plpy.notice(plpy.execute("SELECT object_identity FROM pg_event_trigger_ddl_commands()")[:])
elif TD["event"] == "sql_drop":
    dropped = plpy.execute("SELECT object_name FROM pg_event_trigger_dropped_objects() "
                           "WHERE original")
    if dropped[0]["object_name"] == "precious":
        plpy.error("that one stays", sqlstate="42501")
elif TD["event"] == "table_rewrite":
    plpy.notice(plpy.execute("SELECT pg_event_trigger_table_rewrite_oid()::regclass AS t")[0])
$$;
CREATE TABLE precious ();

-- They belong to the whole database, so they live only in this transaction.
BEGIN;
CREATE EVENT TRIGGER at_start ON ddl_command_start WHEN TAG IN ('CREATE TABLE')
    EXECUTE FUNCTION announce();
CREATE EVENT TRIGGER at_end ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
    EXECUTE FUNCTION announce();
CREATE EVENT TRIGGER at_drop ON sql_drop EXECUTE FUNCTION announce();
CREATE EVENT TRIGGER at_rewrite ON table_rewrite EXECUTE FUNCTION announce();
CREATE TABLE watched (n int);
ALTER TABLE watched ALTER n TYPE bigint;
DROP TABLE watched;
DROP TABLE precious;
ROLLBACK;

SELECT outcome('SELECT announce()');

\i :tests/sql/include/finish.psql
