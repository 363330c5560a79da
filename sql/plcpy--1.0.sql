\echo Use "CREATE EXTENSION plcpy" to load this file. \quit
