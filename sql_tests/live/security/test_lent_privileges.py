"""No code runs, and no role or setting is lent to it, that the server would not allow."""

import pytest

from statements import define, evaluate, failure, value

WHO = (
    """plpy.execute("SELECT current_user || ' ' || current_setting('search_path') AS s")[0]["s"]"""
)
CURSOR = "BEGIN; DECLARE c CURSOR FOR SELECT f(n) FROM generate_series(1, 3) n"
AS_SQL = """SET LOCAL check_function_bodies = off;
    CREATE OR REPLACE FUNCTION f(n int) RETURNS {} LANGUAGE sql AS 'GD["ran"] = 1'"""


def has_run(conn):
    conn.execute("ROLLBACK; RESET ROLE")
    return evaluate(conn, "return 'ran' in GD") == "True"


@pytest.fixture
def owner(conn, make_role):
    role = make_role()
    conn.execute(f"GRANT CREATE ON SCHEMA public TO {role}")
    return role


@pytest.mark.parametrize("result", ["text", "SETOF text"])
def test_a_cursor_keeps_the_old_code_when_the_language_changes(conn, owner, result):
    define(conn, f"f(n int) RETURNS {result}", "return 'a'")
    conn.execute(f"ALTER FUNCTION f OWNER TO {owner}; SET ROLE {owner}")
    conn.execute(f"{CURSOR}; FETCH c; {AS_SQL.format(result)}")
    assert conn.execute("FETCH ALL c").fetchall() == [("a",), ("a",)]
    assert not has_run(conn)


@pytest.mark.parametrize(
    "change",
    [AS_SQL.format("text"), "DROP FUNCTION f", "ALTER FUNCTION f STRICT"],
)
def test_a_cursor_that_has_yet_to_call_it(conn, owner, change):
    define(conn, "f(n int) RETURNS text", "GD['ran'] = 1")
    conn.execute(f"ALTER FUNCTION f OWNER TO {owner}; SET ROLE {owner}")
    conn.execute(f"{CURSOR}; {change}")
    assert failure(conn, "FETCH c").sqlstate == "0A000"
    assert not has_run(conn)


SORTED_BY_CMP = """
    CREATE OPERATOR CLASS ordered DEFAULT FOR TYPE letter USING btree
    AS FUNCTION 1 cmp(letter, letter)
"""
CMP = "cmp(a letter, b letter) RETURNS int IMMUTABLE "
LESS = "SELECT '{a}'::letter[] < '{b}'"


@pytest.fixture
def cache_cmp(conn):
    """The server keeps a type's comparison function for as long as the connection lasts."""

    def cache(clauses):
        conn.execute("CREATE TYPE letter AS ENUM ('a', 'b')")
        define(conn, CMP + clauses, "return -1")
        conn.execute(SORTED_BY_CMP)
        assert value(conn, LESS)

    return cache


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", "STRICT"),
        ("STRICT", ""),
        ("SECURITY DEFINER", "SECURITY DEFINER STRICT"),
        ("", "SET work_mem = 77"),
    ],
)
def test_a_function_that_the_server_has_cached_gets_its_new_text(conn, cache_cmp, old, new):
    cache_cmp(old)
    check = f"assert (plpy.execute('SHOW work_mem')[0]['work_mem'] == '77kB') == {'SET' in new}"
    define(conn, CMP.replace("IMMUTABLE ", "") + new, check, "return 1")
    assert [value(conn, LESS) for _ in range(2)] == [False, False]
    assert value(conn, "SHOW work_mem") != "77kB"
    define(conn, CMP + old, "return -1")
    assert value(conn, LESS)


def test_but_never_a_role_that_it_has_given_up(conn, cache_cmp):
    cache_cmp("SECURITY DEFINER")
    define(conn, CMP, "GD['ran'] = 1; return 1")
    assert failure(conn, LESS).sqlstate == "0A000"
    assert not has_run(conn)


def test_a_trigger_that_is_replaced_during_its_statement(conn, owner):
    define(conn, "t() RETURNS trigger", "pass")
    conn.execute(f"ALTER FUNCTION t OWNER TO {owner}; SET ROLE {owner}")
    conn.execute("""
        CREATE TABLE t (n int);
        CREATE TRIGGER t BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION t();
        CREATE FUNCTION replace(n int) RETURNS int LANGUAGE plpgsql
        SET check_function_bodies = off AS $$ BEGIN
            IF n = 2 THEN
                CREATE OR REPLACE FUNCTION t() RETURNS trigger LANGUAGE plpgsql AS 'GD["ran"] = 1';
            END IF;
            RETURN n;
        END $$;
        INSERT INTO t SELECT replace(n) FROM generate_series(1, 3) n""")
    assert value(conn, "SELECT count(*) FROM t") == 3
    assert not has_run(conn)


@pytest.mark.parametrize(
    ("old", "new", "seen"),
    [
        ("SECURITY DEFINER", "", "old"),
        ("", "SECURITY DEFINER", "old"),
        ("SET search_path = a", "SET search_path = b", "old"),
        ("", "STRICT", "old"),
        ("SECURITY DEFINER COST 1", "SECURITY DEFINER COST 2", "new"),
    ],
)
def test_new_code_runs_only_on_the_terms_that_it_declares(conn, old, new, seen):
    define(conn, f"f(n int) RETURNS text {old}", "return 'old'")
    conn.execute(f"{CURSOR}; FETCH c")
    define(conn, f"f(n int) RETURNS text {new}", "return 'new'")
    assert value(conn, "FETCH c") == seen
    assert value(conn, "SELECT f(1)") == "new"


@pytest.mark.parametrize(
    ("clauses", "seen"),
    [
        ("", "{caller} mine"),
        ("SECURITY DEFINER SET search_path = its", "{owner} its"),
        ("SET search_path = its", "{caller} its"),
        ("SET role = {owner}", "{owner} mine"),
    ],
)
def test_late_cleanup_has_only_what_the_function_declares(conn, owner, make_role, clauses, seen):
    names = {"owner": owner, "caller": make_role()}
    body = f"try: yield from (1, 2, 3)\nfinally: GD['seen'] = {WHO}"
    define(conn, f"numbers() RETURNS SETOF int {clauses.format(**names)}", body)
    conn.execute(f"""
        ALTER FUNCTION numbers OWNER TO {owner};
        SET search_path = theirs;
        BEGIN; DECLARE c CURSOR FOR SELECT public.numbers(); FETCH c;
        SET ROLE {names["caller"]}; SET search_path = mine;
        CLOSE c""")
    assert value(conn, "SELECT current_user") == names["caller"]
    conn.execute("COMMIT; RESET ROLE; RESET search_path")
    assert evaluate(conn, "return GD['seen']") == seen.format(**names)
