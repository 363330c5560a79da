\echo Use "CREATE EXTENSION hstore_plcpy" to load this file. \quit

CREATE FUNCTION hstore_to_plcpy(val internal) RETURNS internal
    LANGUAGE c STRICT IMMUTABLE AS 'MODULE_PATHNAME';
CREATE FUNCTION plcpy_to_hstore(val internal) RETURNS hstore
    LANGUAGE c STRICT IMMUTABLE AS 'MODULE_PATHNAME';

CREATE TRANSFORM FOR hstore LANGUAGE plcpy (
    FROM SQL WITH FUNCTION hstore_to_plcpy(internal),
    TO SQL WITH FUNCTION plcpy_to_hstore(internal)
);
COMMENT ON TRANSFORM FOR hstore LANGUAGE plcpy IS 'transform between hstore and Python';
