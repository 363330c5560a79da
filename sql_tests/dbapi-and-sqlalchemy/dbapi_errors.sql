-- plcpy.errors, and how the server's errors become PEP 249's.
\set topic dbapi_errors
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\i :tests/sql/include/dbapi.psql

SELECT prompt($$
family = lambda cls: [base.__name__ for base in cls.__mro__[:-3]]
family(dbapi.Warning), family(dbapi.InterfaceError), family(errors.UniqueViolation)
{family(getattr(dbapi, name))[1] for name in dbapi.__all__ if name.endswith("alError")}
connect().IntegrityError is dbapi.IntegrityError is errors.IntegrityError
errors.lookup("23505") is errors.lookup("unique_violation") is errors.UniqueViolation
errors.SyntaxError.sqlstate, errors.InternalError_.sqlstate, errors.InternalError.sqlstate
errors.NullValueNotAllowed.sqlstate, errors.NullValueNotAllowedExt.sqlstate
errors.lookup("ZZZZZ")
errors.NoSuchCondition
errors.DataError("mine").sqlstate, errors.DataError("mine").diag.message_primary
$$);

SELECT prompt($$
c = connect(autocommit=True)
def caught(sql):
    try:
        c.execute(sql)
    except dbapi.Error as error:
        return error
def raised(sqlstate):
    error = caught(f"DO 'BEGIN RAISE SQLSTATE ''{sqlstate}''; END'")
    return error.sqlstate, *(cls.__name__ for cls in type(error).__mro__[:2])
raised("22012")
raised("22004")
raised("23503")
raised("25001")
raised("0A000")
raised("40001")
raised("42P01")
raised("P0001")
raised("XX000")
raised("23999")
raised("ZZ001")
fields = lambda error: {name: value for name, value in error.diag._asdict().items() if value}
add(c, "a")
error = caught("INSERT INTO step VALUES ('a')")
str(error)
fields(error)
fields(caught("SELECT nothing"))
take()
c.execute("COMMIT")
c.execute("BEGIN")
c.execute("COPY step TO STDOUT")
$$);

-- One that is not caught reaches the caller with its fields.
CREATE FUNCTION twice() RETURNS void LANGUAGE plcpy AS $$
with GD["connect"]() as c:
    c.execute("INSERT INTO step VALUES ('a'), ('a')")
$$;
DO $$
DECLARE
    detail text;
    name text;
BEGIN
    PERFORM twice();
EXCEPTION WHEN unique_violation THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, name = CONSTRAINT_NAME;
    RAISE NOTICE '% | % | %', SQLERRM, detail, name;
END
$$;

\i :tests/sql/include/finish.psql
