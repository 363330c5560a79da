\echo Use "ALTER EXTENSION plcpy UPDATE" to load this file. \quit

-- All that 1.1 changes so far is in the library.
