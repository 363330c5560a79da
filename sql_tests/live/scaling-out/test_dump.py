"""pg_dump, pg_restore and pg_upgrade keep every kind of object, and DROP EXTENSION none."""

import re

import psycopg
import pytest

from lib.cluster import SUPERUSER
from shop import CODE, TAX

# Loading the table's rows and building its index both need the stored module.
OBJECTS = f"""
CREATE EXTENSION jsonb_plcpy;
{CODE}
COMMENT ON FUNCTION plcpy_modules."shop.tax" IS 'rates';
REVOKE ALL ON FUNCTION plcpy_modules."shop.tax" FROM PUBLIC;
CREATE DOMAIN price AS int CHECK (gross(VALUE) < 1000);
CREATE TABLE items (name text, net price, total int GENERATED ALWAYS AS (gross(net)) STORED);
CREATE INDEX ON items (gross(net));
CREATE FUNCTION shout() RETURNS trigger LANGUAGE plcpy AS $$
TD["new"]["name"] = TD["new"]["name"].upper() + TD["args"][0]
return "MODIFY"
$$;
CREATE TRIGGER shout BEFORE INSERT ON items FOR EACH ROW EXECUTE FUNCTION shout('!');
CREATE PROCEDURE stock(name text, net int) LANGUAGE plcpy AS $$
plpy.execute("INSERT INTO items VALUES ($1, $2)", [name, net])
plpy.commit()
$$;
CALL stock('thé', 100);
CREATE FUNCTION days(first date, n int) RETURNS SETOF date LANGUAGE plcpy
SECURITY DEFINER SET search_path = pg_catalog AS $$
# plcpy: native
from datetime import timedelta
return (first + timedelta(i) for i in range(n))
$$;
CREATE FUNCTION keys(document jsonb) RETURNS text[] LANGUAGE plcpy TRANSFORM FOR TYPE jsonb AS $$
return sorted(document)
$$;
CREATE FUNCTION batch_size(int) RETURNS int LANGUAGE plcpy WINDOW AS $$
# plcpy: batch=2
return [len(args[0])] * len(args[0])
$$;
CREATE VIEW batches AS SELECT batch_size(n) OVER () FROM generate_series(1, 3) n;
CREATE OPERATOR @@@ (rightarg = int, function = gross);
CREATE MATERIALIZED VIEW summary AS
SELECT (jsonb_each(rows_by_process(n))).value FROM generate_series(1, 5) n;
CREATE FUNCTION note_ddl() RETURNS event_trigger LANGUAGE plcpy AS $$ GD["ddl"] = TD["tag"] $$;
CREATE EVENT TRIGGER note_ddl ON ddl_command_end WHEN TAG IN ('CREATE SEQUENCE')
EXECUTE FUNCTION note_ddl();
CREATE FUNCTION last_ddl() RETURNS text LANGUAGE plcpy AS $$ return GD["ddl"] $$;
"""

USES = {
    "CALL stock('jam', 200); TABLE items": "THÉ!|100|120\nJAM!|200|240",
    "SET enable_seqscan = off; SELECT net FROM items WHERE gross(net) = 120": "100",
    "SELECT days('2024-02-28', 2)": "2024-02-28\n2024-02-29",
    """SELECT keys('{"b": 1, "a": 2}')""": "{a,b}",
    "TABLE batches": "2\n2\n1",
    "SELECT @@@ 10": "12",
    "TABLE summary; REFRESH MATERIALIZED VIEW summary; TABLE summary": "5\n5",
    "CREATE TEMP SEQUENCE s; SELECT last_ddl()": "CREATE SEQUENCE",
    "SELECT count(*) FROM plcpy.info()": "1",
}


def dump(cluster, database):
    """Without the random key that guards psql against the dump's contents."""
    script = cluster.client("pg_dump", "--encoding=UTF8", database)
    return re.sub(r"^\\(un)?restrict .*\n", "", script, flags=re.MULTILINE)


def check_copy(cluster, database, original):
    assert dump(cluster, database) == original
    assert {sql: cluster.psql(sql, database) for sql in USES} == USES


@pytest.fixture
def original(db):
    db.psql(OBJECTS)
    return dump(db.cluster, db.name)


def test_a_script(original, make_db):
    copy = make_db(extension=False)
    copy.psql(original)
    check_copy(copy.cluster, copy.name, original)


@pytest.mark.parametrize("option", ["--jobs=2", "--single-transaction"])
def test_an_archive(db, original, make_db, tmp_path, option):
    copy = make_db(extension=False)
    db.cluster.client("pg_dump", "--format=custom", "--file", tmp_path / "archive", db.name)
    db.cluster.client("pg_restore", option, "--dbname", copy.name, tmp_path / "archive")
    check_copy(copy.cluster, copy.name, original)


def test_restoring_over_the_original(db, original, tmp_path):
    db.cluster.client("pg_dump", "--format=custom", "--file", tmp_path / "archive", db.name)
    db.psql(TAX.format(5))
    db.cluster.client("pg_restore", "--clean", "--dbname", db.name, tmp_path / "archive")
    check_copy(db.cluster, db.name, original)


def test_pg_upgrade(server, make_cluster, server_dir):
    old, new = make_cluster(), make_cluster(start=False)
    old.psql(f"CREATE EXTENSION plcpy; {OBJECTS}")
    original = dump(old, "postgres")
    old.stop()
    places = ["-b", server.bindir, "-B", server.bindir, "-d", old.data, "-D", new.data]
    server.run("pg_upgrade", *places, "--no-sync", "-U", SUPERUSER, cwd=server_dir)
    check_copy(new.start(), "postgres", original)


def catalog_sizes(connection):
    names = connection.execute("""
        SELECT relname FROM pg_class
        WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r' AND NOT relisshared
          AND relname <> 'pg_statistic'""").fetchall()
    return {n: connection.execute(f"SELECT count(*) FROM {n}").fetchone()[0] for (n,) in names}


def test_drop_extension_leaves_nothing(make_db):
    conn = make_db(extension=False).connect()
    before = catalog_sizes(conn)
    conn.execute("CREATE EXTENSION plcpy; DROP EXTENSION plcpy")
    assert catalog_sizes(conn) == before

    conn.execute(f"CREATE EXTENSION jsonb_plcpy CASCADE; {CODE} SELECT gross(1)")
    with pytest.raises(psycopg.errors.DependentObjectsStillExist, match="shop.tax"):
        conn.execute("DROP EXTENSION plcpy")
    conn.execute("DROP EXTENSION plcpy CASCADE")
    assert catalog_sizes(conn) == before

    # The backend's Python is still running, and forgets the modules that went.
    conn.execute("CREATE EXTENSION plcpy")
    with pytest.raises(psycopg.Error, match="ModuleNotFoundError"):
        conn.execute("DO LANGUAGE plcpy 'import shop.tax'")
    conn.execute(CODE)
    assert conn.execute("SELECT gross(100)").fetchone() == (120,)
