-- The plpy functions that report a message.
\set topic messages
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

SET client_min_messages = debug2;
DO LANGUAGE plcpy $$
for level in ("debug", "log", "info", "notice", "warning"):
    getattr(plpy, level)(f"at {level}")
$$;
SET client_min_messages = error;
DO LANGUAGE plcpy $$ plpy.warning("hidden"); plpy.info("always sent") $$;
RESET client_min_messages;

-- One argument is shown as str() gives it; none or several, as a tuple.
SELECT prompt($$
plpy.notice()
plpy.notice(None)
plpy.notice(["a", 1])
plpy.notice("a", 1)
plpy.notice("%s %d %m é 🐘")
plpy.notice(message="by keyword")
plpy.notice("with fields", detail="A detail.", hint=12)
plpy.notice("twice", message="again")
plpy.notice("x", colour="red")
plpy.notice("x", sqlstate="123")
plpy.notice("x", sqlstate="abcde")
plpy.error("raised", detail="d")
plpy.error()
plpy.error(1, 2)
$$);

-- plpy.error raises an exception that has the fields as attributes.
SELECT prompt($$
def caught(**fields):
    try:
        plpy.error("stop", **fields)
    except plpy.Error as error:
        return sorted(vars(error).items())
caught()
caught(sqlstate="AB123", detail="d", hint="h", schema_name="s", table_name="t")
caught(column_name="c", datatype_name="y", constraint_name="k")
$$);

-- All of them reach the caller, through a query too.
CREATE FUNCTION complain() RETURNS void LANGUAGE plcpy AS $$
plpy.error("stop", sqlstate="AB123", detail="d", hint="h", schema_name="s", table_name="t",
           column_name="c", datatype_name="y", constraint_name="k")
$$;
CREATE FUNCTION pass_on() RETURNS void LANGUAGE plcpy AS $$ plpy.execute("SELECT complain()") $$;
CREATE FUNCTION fields_of(query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    d text; h text; s text; t text; c text; y text; k text;
BEGIN
    EXECUTE query;
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS d = PG_EXCEPTION_DETAIL, h = PG_EXCEPTION_HINT, s = SCHEMA_NAME,
        t = TABLE_NAME, c = COLUMN_NAME, y = PG_DATATYPE_NAME, k = CONSTRAINT_NAME;
    RETURN ARRAY[SQLSTATE, SQLERRM, d, h, s, t, c, y, k];
END
$$;
SELECT fields_of('SELECT complain()');
SELECT fields_of('SELECT pass_on()');
SELECT complain();

-- A notice has a SQLSTATE and a context.
CREATE FUNCTION remark() RETURNS void LANGUAGE plcpy AS $$
plpy.notice("coded", sqlstate="AB123")
plpy.warning("uncoded")
$$;
\set VERBOSITY sqlstate
SELECT remark();
\set VERBOSITY default
\set SHOW_CONTEXT always
DO LANGUAGE plcpy $$ plpy.execute("SELECT remark()") $$;
\set SHOW_CONTEXT errors

\i :tests/sql/include/finish.psql
