\echo Use "CREATE EXTENSION jsonb_plcpy" to load this file. \quit

CREATE FUNCTION jsonb_to_plcpy(val internal) RETURNS internal
    LANGUAGE c STRICT IMMUTABLE AS 'MODULE_PATHNAME';
CREATE FUNCTION plcpy_to_jsonb(val internal) RETURNS jsonb
    LANGUAGE c STRICT IMMUTABLE AS 'MODULE_PATHNAME';

CREATE TRANSFORM FOR jsonb LANGUAGE plcpy (
    FROM SQL WITH FUNCTION jsonb_to_plcpy(internal),
    TO SQL WITH FUNCTION plcpy_to_jsonb(internal)
);
COMMENT ON TRANSFORM FOR jsonb LANGUAGE plcpy IS 'transform between jsonb and Python';
