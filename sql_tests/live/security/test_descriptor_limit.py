"""Python has room for its files, and the server gives up no more than it must."""

import resource

import pytest

from statements import block, evaluate, value

SET_LIMIT = {
    "setrlimit": "resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))",
    "prlimit": "resource.prlimit(0, resource.RLIMIT_NOFILE, (1024, 1024))",
}


@pytest.mark.parametrize("how", SET_LIMIT)
def test_the_servers_open_files_leave_room(conn, how):
    tables = range(1100)
    conn.execute(";".join(f"CREATE TABLE t{n} AS SELECT 1" for n in tables))
    body = f"""
        import os, resource
        {SET_LIMIT[how]}
        for n in {tables}: plpy.execute(f"TABLE t{{n}}")
        files = [open(os.devnull) for _ in range(200)]
        plpy.execute("TABLE t0")
        return len(files)
    """
    assert evaluate(conn, body) == "200"


@pytest.mark.parametrize("soft", [1024, 2048])
def test_a_query_may_open_as_many_files_as_without_python(server, make_cluster, make_db, soft):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if not server.has_extension("file_fdw") or limits[1] < 2048:
        pytest.skip("needs file_fdw, and a hard limit of 2,048 descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, limits[1]))
    try:
        conn = make_db(make_cluster()).connect()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    conn.execute("""
        CREATE EXTENSION file_fdw; CREATE SERVER s FOREIGN DATA WRAPPER file_fdw;
        CREATE TABLE p (n int) PARTITION BY LIST (n)""")
    for n in range(300):
        conn.execute(f"""CREATE FOREIGN TABLE p{n} PARTITION OF p FOR VALUES IN ({n})
                         SERVER s OPTIONS (filename '/dev/null')""")
    conn.execute(block("pass"))
    assert value(conn, "SELECT count(*) FROM p") == 0
