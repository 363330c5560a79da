\echo Use "CREATE EXTENSION ltree_plcpy" to load this file. \quit

CREATE FUNCTION ltree_to_plcpy(val internal) RETURNS internal
    LANGUAGE c STRICT IMMUTABLE AS 'MODULE_PATHNAME';

CREATE TRANSFORM FOR ltree LANGUAGE plcpy (FROM SQL WITH FUNCTION ltree_to_plcpy(internal));
COMMENT ON TRANSFORM FOR ltree LANGUAGE plcpy IS 'transform between ltree and Python';
