-- What an error from a query tells: its fields, its context and its hint.
\set topic error_fields
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE DOMAIN positive AS int CONSTRAINT above_zero CHECK (VALUE > 0);
CREATE TABLE item (id int CONSTRAINT once UNIQUE, name text NOT NULL DEFAULT '');
CREATE FUNCTION deep() RETURNS int LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO item VALUES (1, NULL);
END $$;
CREATE FUNCTION fields(query text) RETURNS SETOF text LANGUAGE plcpy AS $$
try:
    plpy.execute(query)
except plpy.SPIError as error:
    names = "detail hint context schema_name table_name column_name datatype_name constraint_name"
    return [f"{name}: {value}" for name in names.split() if (value := getattr(error, name))]
$$;
SELECT fields('INSERT INTO item VALUES (1), (1)');
SELECT fields('SELECT 0::positive');
SELECT fields('SELECT deep()');
SELECT fields('SELECT nmae FROM item');

-- The statements that a function cannot run say what to do instead.
SELECT fields('COMMIT');
SELECT fields('COPY item FROM STDIN');
SELECT fields('COPY item TO STDOUT');
DO LANGUAGE plcpy 'plpy.execute("SAVEPOINT s")';
DO LANGUAGE plcpy 'from math import *';

-- An error of one's own has the fields too, and what is put in them is reported.
DO LANGUAGE plcpy $$
error = plpy.spiexceptions.CheckViolation("mine")
plpy.notice(error.detail, error.context, error.table_name)
error.hint = "try again"
raise error
$$;

-- An inner function's context is kept.
DO LANGUAGE plcpy 'plpy.execute("SELECT deep()")';

-- As in PL/Python, a result's class has subclasses but makes no instances.
SELECT prompt($$
class Rows(type(plpy.execute("SELECT 1"))): pass
Rows()  # any wording
object.__new__(Rows)  # any wording
$$);

-- An __iter__ that gives no iterator is a mismatch of types. Its own error stays what it is.
SELECT returned('SETOF int', 'type("A", (), {"__iter__": lambda self: 1})()',
                'type("A", (), {"__iter__": lambda self: 1 / 0})()');

\i :tests/sql/include/finish.psql
