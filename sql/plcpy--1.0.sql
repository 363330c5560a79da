\echo Use "CREATE EXTENSION plcpy" to load this file. \quit

CREATE FUNCTION plcpy_call_handler() RETURNS language_handler
    LANGUAGE c AS 'MODULE_PATHNAME';
CREATE FUNCTION plcpy_inline_handler(internal) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
CREATE FUNCTION plcpy_validator(oid) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';

CREATE LANGUAGE plcpy
    HANDLER plcpy_call_handler INLINE plcpy_inline_handler VALIDATOR plcpy_validator;
COMMENT ON LANGUAGE plcpy IS 'Python as a procedural language (untrusted)';

CREATE SCHEMA plcpy;
CREATE SCHEMA plcpy_modules;
COMMENT ON SCHEMA plcpy_modules IS 'Python modules that plcpy functions can import';
GRANT USAGE ON SCHEMA plcpy, plcpy_modules TO PUBLIC;

CREATE DOMAIN plcpy.module AS text;
COMMENT ON DOMAIN plcpy.module IS 'marks a function in plcpy_modules as a Python module';

-- An extension's script does not check function bodies, so these do not start Python.

CREATE FUNCTION plcpy.info(OUT version text, OUT python_version text, OUT executable text,
                           OUT venv text, OUT path text[])
    LANGUAGE plcpy STABLE AS $$
from plcpy._environment import info
return info()
$$;
COMMENT ON FUNCTION plcpy.info IS 'the Python that this connection runs, and where it finds modules';

CREATE FUNCTION plcpy.migrate(dry_run boolean DEFAULT true, target regprocedure DEFAULT NULL,
                              force boolean DEFAULT false)
    RETURNS TABLE (function regprocedure, status text, note text)
    LANGUAGE plcpy SET search_path = pg_catalog, pg_temp AS $$
from plcpy._migrate import migrate
oid = target and plpy.execute("SELECT $1::regprocedure::oid", [target])[0]["oid"]
return migrate(dry_run, oid, force)
$$;
COMMENT ON FUNCTION plcpy.migrate IS 'lists plpython3u functions, or converts them to plcpy';
REVOKE ALL ON FUNCTION plcpy.migrate FROM PUBLIC;
